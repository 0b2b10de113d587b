import type { Display, Output } from "../cells/step.js";
import { countCodePoints } from "./code-points.js";
import { LineReader } from "./lines.js";
import { cutNotice } from "./notices.js";

/** Room for the sentence that states a cut. */
const NOTICE_BYTES = 128;

/** The nearest offset at or before `offset` that does not split a character. */
function characterStart(bytes: Buffer, offset: number): number {
  let start = offset;
  while (start > 0 && ((bytes[start] ?? 0) & 0xc0) === 0x80) start--;
  return start;
}

/** Where a display begins, with the list that is to hold its pieces, or where it ends. */
interface Edge {
  pieces: Display["replaces"] | undefined;
}

/**
 * A cell's outputs, within a budget of text. The first half of the budget is passed on as it comes.
 * What follows is held until the end, when it is known how much of it has to go.
 */
export class Transcript {
  readonly outputs: Output[] = [];
  readonly #maxBytes: number;
  readonly #onOutput: (index: number, piece: Output) => void;
  readonly #lines = new LineReader();
  #headBytes = 0;
  #isHeadFull = false;
  /** Text, and the ids of images and the edges of displays among it. */
  #held: (Buffer | string | Edge)[] = [];
  #pieces: Edge["pieces"];
  #heldBytes = 0;
  #omitted = 0;
  #isMidLine = false;
  /** In the last output. */
  #codePoints = 0;

  constructor(maxBytes: number, onOutput: (index: number, piece: Output) => void = () => {}) {
    this.#maxBytes = maxBytes;
    this.#onOutput = onOutput;
  }

  get isTruncated(): boolean {
    return this.#omitted > 0;
  }

  write(bytes: Buffer): void {
    this.#addText(this.#lines.push(bytes));
  }

  /** Bytes are missing here, so the one cut in the logs has to reach this far. */
  gap(bytes: number): void {
    this.#addText(this.#lines.flush());
    this.#isHeadFull = true;
    this.#omitted += bytes;
    this.#trimHeldTo(0);
  }

  image(fileId: string): void {
    this.#addText(this.#lines.flush());
    if (this.#isHeadFull) this.#held.push(fileId);
    else this.#emitImage(fileId);
  }

  /** `pieces` will say where the output from here to the next call has ended up. */
  follow(pieces: Edge["pieces"]): void {
    this.#addText(this.#lines.flush());
    if (this.#isHeadFull) this.#held.push({ pieces });
    else this.#pieces = pieces;
  }

  /** Ends the cell's own output. */
  close(): void {
    this.#addText(this.#lines.flush());
    const room = this.#maxBytes - this.#headBytes;
    if (this.isTruncated || this.#heldBytes > room) {
      this.#trimHeldTo(Math.max(room - NOTICE_BYTES, 0));
      this.note(cutNotice(this.#omitted));
    }
    for (const item of this.#held.splice(0)) {
      if (typeof item === "string") this.#emitImage(item);
      else if (Buffer.isBuffer(item)) this.#emitOwnText(item.toString());
      else this.#pieces = item.pieces;
    }
  }

  /** Adds a sentence of the service's, on a line of its own. */
  note(sentence: string): void {
    this.#emitText(`${this.#isMidLine ? "\n" : ""}${sentence}\n`);
  }

  #addText(text: string): void {
    if (text === "") return;
    let bytes = Buffer.from(text);
    if (!this.#isHeadFull) {
      const fits = characterStart(bytes, Math.min(Math.floor(this.#maxBytes / 2) - this.#headBytes, bytes.length));
      this.#emitOwnText(fits === bytes.length ? text : bytes.toString("utf8", 0, fits));
      this.#headBytes += fits;
      if (fits === bytes.length) return;
      this.#isHeadFull = true;
      bytes = bytes.subarray(fits);
    }
    this.#held.push(bytes);
    this.#heldBytes += bytes.length;
    if (this.#heldBytes > 2 * this.#maxBytes) this.#trimHeldTo(this.#maxBytes);
  }

  #trimHeldTo(limit: number): void {
    this.#held = this.#held.flatMap((item): (Buffer | string | Edge)[] => {
      if (!Buffer.isBuffer(item) || this.#heldBytes <= limit) return [item];
      let cut = Math.min(this.#heldBytes - limit, item.length);
      while (characterStart(item, cut) !== cut) cut++;
      this.#heldBytes -= cut;
      this.#omitted += cut;
      return cut < item.length ? [item.subarray(cut)] : [];
    });
  }

  /** A display never stands for a sentence of the service's, so a client that draws it still shows those. */
  #emitOwnText(logs: string): void {
    const start = this.#codePoints;
    this.#emitText(logs);
    if (!this.#pieces || logs === "") return;
    const piece = { output_index: this.outputs.length - 1, start_index: start, end_index: this.#codePoints };
    const earlier = this.#pieces.at(-1);
    if (earlier?.output_index === piece.output_index && earlier.end_index === start)
      earlier.end_index = piece.end_index;
    else this.#pieces.push(piece);
  }

  #emitText(logs: string): void {
    if (logs === "") return;
    const last = this.outputs.at(-1);
    if (last?.type === "logs") last.logs += logs;
    else this.outputs.push({ type: "logs", logs });
    this.#codePoints += countCodePoints(logs);
    this.#isMidLine = !logs.endsWith("\n");
    this.#onOutput(this.outputs.length - 1, { type: "logs", logs });
  }

  #emitImage(fileId: string): void {
    const image: Output = { type: "image", image: { file_id: fileId } };
    this.#isMidLine = false;
    this.#codePoints = 0;
    this.#pieces?.push({ output_index: this.outputs.length });
    this.#onOutput(this.outputs.push(image) - 1, image);
  }
}
