/**
 * What an analyst does with one library. In an action, `$table` is a variable of the kind "table" and `$table2`
 * perhaps another; `$$table` is one to assign to; `$n` is a number from 0 to 3; and `$id` is the action's own number.
 * A kind has three letters or more.
 */
export interface Topic {
  imports: string;
  /** For each kind, the code that prints all there is to know about the variable `$it`. */
  kinds: Record<string, string>;
  actions: string[];
  /** Actions that write to files, which a rollback does not undo. No crashing cell has one. */
  writes: string[];
}

/** One action a line, with those that are indented or follow a decorator joined to the line before. */
export function actions(text: TemplateStringsArray): string[] {
  return (text.raw[0] ?? "").trim().split(/(?<!^@.*)\n(?! )/m);
}
