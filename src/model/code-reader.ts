import { withBackslashes } from "./written-arguments.js";

const OPENING = /^\s*\{\s*"code"\s*:\s*"/;
const LONGEST_OPENING = 64;
/** One step through a JSON string: plain characters, or a whole escape. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: JSON forbids exactly these
const TOKEN = /[^"\\\x00-\x1f]+|\\["\\/bfnrt]|\\u[0-9a-fA-F]{4}/y;
const UNFINISHED_ESCAPE = /^(\\(u[0-9a-fA-F]{0,3})?)?$/;

/** Reads the code out of `{"code": "…"}` while the JSON is still arriving. Any other shape yields nothing. */
export class CodeReader {
  #state: "before" | "inside" | "after" = "before";
  #pending = "";
  #highSurrogate = "";

  /** Returns the code that `piece` adds. */
  push(piece: string): string {
    if (this.#state === "after") return "";
    this.#pending += piece;
    if (this.#state === "before") {
      const opening = OPENING.exec(this.#pending);
      if (!opening && this.#pending.length > LONGEST_OPENING) this.#state = "after";
      if (!opening) return "";
      this.#pending = this.#pending.slice(opening[0].length);
      this.#state = "inside";
    }
    let end = 0;
    for (TOKEN.lastIndex = 0; TOKEN.test(this.#pending); ) end = TOKEN.lastIndex;
    const code = this.#highSurrogate + withBackslashes(JSON.parse(`"${this.#pending.slice(0, end)}"`));
    this.#pending = this.#pending.slice(end);
    if (!UNFINISHED_ESCAPE.test(this.#pending)) this.#state = "after";
    // Half a character would reach a client as a broken one.
    this.#highSurrogate = /[\ud800-\udbff]$/.exec(code)?.[0] ?? "";
    return code.slice(0, code.length - this.#highSurrogate.length);
  }
}
