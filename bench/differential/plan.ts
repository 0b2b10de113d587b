import { seeded } from "../soak/plan.js";
import { CLASSES } from "./topics/language.js";
import { MATPLOTLIB, SCIKIT_LEARN } from "./topics/models.js";
import { FILES, OPENPYXL, SQLITE } from "./topics/storage.js";
import { NUMPY, PANDAS } from "./topics/tables.js";
import type { Topic } from "./topics/topic.js";

export const TOPICS = { PANDAS, NUMPY, MATPLOTLIB, SCIKIT_LEARN, OPENPYXL, SQLITE, FILES, CLASSES };
export type TopicName = keyof typeof TOPICS;

const SEEDS = "import random, numpy; random.seed(1); numpy.random.seed(1)";
const DEATHS = ["__import__('ctypes').string_at(0)", "__import__('os')._exit(3)", "__import__('os').abort()"];
const NAMES_OF_A_KIND = 6;
const SLOT = /\$(\$?)([A-Za-z]{3,})(2?)/g;

/** Writes one thread's cells. The seed fixes them, given the same losses. */
export class Plan {
  readonly below: (bound: number) => number;
  readonly #topics: Topic[];
  /** The kind of each variable. */
  #variables = new Map<string, string>();
  #actions = 0;

  constructor(seed: number, topics: TopicName[]) {
    // Neighbouring seeds would begin alike.
    this.below = seeded(Math.imul(seed, 0x9e3779b1));
    this.#topics = topics.map((name) => TOPICS[name]);
  }

  get firstCell(): string {
    return [SEEDS, ...this.#topics.map(({ imports }) => imports)].join("\n");
  }

  #pick<T>(choices: T[]): T {
    return choices[this.below(choices.length)] as T;
  }

  #named(kind: string): string[] {
    return [...this.#variables].filter((entry) => entry[1] === kind).map(([name]) => name);
  }

  #action(mayWrite: boolean): string {
    const { actions, writes } = this.#pick(this.#topics);
    const possible = [...actions, ...(mayWrite ? writes : [])].filter((action) =>
      [...action.replace(/\$(id|n)/g, "").matchAll(SLOT)].every(
        ([, isNew, kind = ""]) => isNew || this.#named(kind).length > 0,
      ),
    );
    const action = this.#pick(possible)
      .replaceAll("$id", String(++this.#actions))
      .replaceAll("$n", String(this.below(4)));
    const names = new Map<string, string>();
    const made = new Map<string, string>();
    const code = action.replace(SLOT, (slot, isNew, kind) => {
      const name =
        names.get(slot) ?? (isNew ? `${kind}_${this.below(NAMES_OF_A_KIND)}` : this.#pick(this.#named(kind)));
      names.set(slot, name);
      if (isNew) made.set(name, kind);
      return name;
    });
    for (const [name, kind] of made) this.#variables.set(name, kind);
    return code;
  }

  /** Prints or saves a variable. */
  #look([name, kind]: [string, string]): string {
    return this.#topics.map(({ kinds }) => kinds[kind]?.replaceAll("$it", name) ?? "").join("");
  }

  nextCell(): string {
    const lines = Array.from({ length: 1 + this.below(4) }, () => this.#action(true));
    if (this.#variables.size > 0) lines.push(this.#look(this.#pick([...this.#variables])));
    return lines.join("\n");
  }

  /** A cell that changes variables and then kills Python, even if a change raises. */
  crashingCell(): string {
    const before = new Map(this.#variables);
    const lines = Array.from({ length: 4 }, () => this.#action(false)).join("\n");
    this.#variables = before;
    return `try:\n${lines.replace(/^/gm, "    ")}\nfinally:\n    ${this.#pick(DEATHS)}`;
  }

  /** One for each variable. */
  lastCells(): string[] {
    return [...this.#variables].map((variable) => this.#look(variable));
  }

  forget(names: string[]): void {
    for (const name of names) this.#variables.delete(name);
  }
}
