// Small models write a call's arguments loosely. What can be read in only one way is accepted.
import { parseObject } from "./servers/reply.js";

/** The names that models give the code, in place of `code`. */
const CODE_KEYS = ["code", "python", "script", "source", "input", "python_code"];
const FENCED = /^```[\w+-]*[ \t]*\r?\n(.*)```$/s;
// biome-ignore lint/suspicious/noControlCharactersInRegex: JSON forbids exactly these
const SPECIAL = /\\(?:["\\/bfnrt]|u[0-9a-fA-F]{4})|["\\\x00-\x1f]/g;

/** The inside of a text that is one fenced block, or else the text. */
function unfenced(text: string): string {
  const inside = FENCED.exec(text.trim())?.[1];
  return inside === undefined ? text : inside.trimEnd();
}

/** Escapes what JSON forbids inside a string: a real newline or tab, and a backslash such as that of `\d`. */
function escaped(json: string): string {
  let isInString = false;
  return json.replace(SPECIAL, (found) => {
    if (found === '"') isInString = !isInString;
    return isInString && found.length === 1 && found !== '"' ? JSON.stringify(found).slice(1, -1) : found;
  });
}

/** What a text holds if it is a JSON string, as when arguments were encoded twice. */
function unquoted(text: string): string {
  const { value } = (/^\s*"/.test(text) && parseObject(`{"value":${escaped(text)}}`)) || {};
  return typeof value === "string" ? value : text;
}

/** The arguments as an object, if they are one, with valid JSON for it. */
export function readObject(written: string): { json: string; values?: Record<string, unknown> } {
  const given = written.trim() === "" ? "{}" : written;
  const values = parseObject(given);
  if (values) return { json: given, values };
  const json = escaped(unfenced(unquoted(given)));
  return { json, values: parseObject(json) };
}

/**
 * Code never holds a real backspace or form feed: the model wrote `r"\bword"` or `r"\frac"`, and did not double the
 * backslash for JSON. In a string that is not raw, Python reads the two spellings alike.
 */
export function withBackslashes(code: string): string {
  return code.replaceAll("\b", "\\b").replaceAll("\f", "\\f");
}

/** The code in a call's arguments. JSON that is broken or cut short has none: half a program must not run. */
export function codeIn(written: string): string | undefined {
  const { values } = readObject(written);
  if (values) {
    const code = CODE_KEYS.map((key) => values[key]).find((value) => value !== undefined);
    return typeof code === "string" ? withBackslashes(unfenced(code)) : undefined;
  }
  const raw = unfenced(unquoted(written));
  // Python would take a list of calls, or `code="…"`, for a program that does nothing.
  return /^\s*(\{|\[\s*\{|code=["']|```|"(?!""))/.test(raw) ? undefined : withBackslashes(raw);
}
