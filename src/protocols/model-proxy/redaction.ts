import { spellingsOf, withoutKey } from "../../model/servers/key.js";

const MASK = "[key]";
/** A shorter key may be a word, such as "ollama", that an answer has every right to hold. */
const UNMISTAKABLE_LENGTH = 12;
const ERROR = /"error"\s*:\s*[{"]/;

/** An error's text without the keys, nor any part of them. */
export function redactError(text: string, keys: string[]): string {
  return keys.reduce((rest, key) => withoutKey(rest, key, MASK), text);
}

/** Takes the keys out of a reply as it arrives, even one that lies across two chunks. */
export class KeyRemover {
  readonly #keys: string[];
  #held = "";
  #passed = "";
  #hasFailed = false;

  constructor(keys: string[]) {
    this.#keys = keys;
  }

  /** What can be passed on now. An end that may become a key is held back. */
  push(piece: string): string {
    const whole = this.#held + piece;
    // Some servers report a failure in the middle of a 200.
    this.#hasFailed ||= ERROR.test(this.#passed + whole);
    const long = this.#keys.filter(({ length }) => length >= UNMISTAKABLE_LENGTH);
    const text = long.flatMap(spellingsOf).reduce((rest, spelling) => rest.replaceAll(spelling, MASK), whole);
    let end = text.length;
    for (const spelling of (this.#hasFailed ? this.#keys : long).flatMap(spellingsOf)) {
      for (let start = Math.max(text.length - spelling.length + 1, 0); start < end; start++) {
        if (spelling.startsWith(text.slice(start))) end = start;
      }
    }
    this.#held = text.slice(end);
    this.#passed = (this.#passed + text.slice(0, end)).slice(-32);
    return this.#hasFailed ? redactError(text.slice(0, end), this.#keys) : text.slice(0, end);
  }

  flush(): string {
    return this.#held;
  }
}
