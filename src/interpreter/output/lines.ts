import { StringDecoder } from "node:string_decoder";

// biome-ignore-start lint/suspicious/noControlCharactersInRegex: finding them is this file's job
const CONTROL = /[\x00-\x08\x0b-\x1f\x7f]/g;
/** Colours and cursor moves, titles and links, then the short escapes. The bounds keep matching linear. */
const ESCAPE = /\x1b(?:\[[0-?]{0,64}[ -/]{0,4}[@-~]|\][^\x07\x1b]{0,2048}(?:\x07|\x1b\\)|[ -/]{0,4}[0-~])/g;
const ERASURE = /(\x08+)/;
// biome-ignore-end lint/suspicious/noControlCharactersInRegex: finding them is this file's job

function applyBackspaces(line: string): string {
  const kept: string[] = [];
  for (const piece of line.split(ERASURE)) {
    if (piece.startsWith("\b")) kept.length = Math.max(kept.length - piece.length, 0);
    else for (const character of piece) kept.push(character);
  }
  return kept.join("");
}

/** A line as it is left standing: no escape codes, and of a progress line only its last state. */
function lastState(line: string): string {
  if (line.search(CONTROL) < 0) return line;
  const states = line.replace(ESCAPE, "").split("\r");
  const last = states.findLast((state) => state !== "") ?? "";
  return (last.includes("\b") ? applyBackspaces(last) : last).replace(CONTROL, "");
}

function plainText(text: string): string {
  return text.search(CONTROL) < 0 ? text : text.split("\n").map(lastState).join("\n");
}

/** Turns raw output into plain text. A line is held until it is whole, since a `\r` may yet replace it. */
export class LineReader {
  readonly #decoder = new StringDecoder("utf8");
  #unfinished = "";

  /** The lines that `bytes` complete. */
  push(bytes: Buffer): string {
    const text = this.#decoder.write(bytes);
    const end = text.lastIndexOf("\n") + 1;
    const whole = end === 0 ? "" : this.#unfinished + text.slice(0, end);
    this.#unfinished = end === 0 ? this.#unfinished + text : text.slice(end);
    return plainText(whole);
  }

  /** The unfinished line. */
  flush(): string {
    const rest = this.#unfinished + this.#decoder.end();
    this.#unfinished = "";
    return plainText(rest);
  }
}
