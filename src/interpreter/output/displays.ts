import { z } from "zod";
import { fitsJsonBounds } from "../../json-bounds.js";
import type { Display, Execution } from "../cells/step.js";
import type { Transcript } from "./transcript.js";

/** Each value is parsed and written again several times, while nothing else runs. */
const MAX_VALUES = 200_000;
/** Clients' parsers recurse. */
const MAX_DEPTH = 50;
/** What a display takes in a step, beside its forms. */
const ENTRY_BYTES = 100;
const Forms = z.record(z.string().regex(/^[a-z]{1,20}\/[a-z0-9][a-z0-9.+-]{0,80}$/), z.unknown());

/** The rich forms of a cell's displays. One that is left out still has its text or image in the outputs. */
export class Displays {
  readonly #transcript: Transcript;
  readonly #found: { display: Display; bytes: number }[] = [];
  readonly #room = { values: MAX_VALUES, depth: MAX_DEPTH };
  #omitted = 0;

  constructor(transcript: Transcript) {
    this.#transcript = transcript;
  }

  #parse(text: string): Display["data"] | undefined {
    const room = { ...this.#room };
    if (!fitsJsonBounds(text, room)) return undefined;
    this.#room.values = room.values;
    try {
      return Forms.parse(JSON.parse(text));
    } catch {
      return undefined;
    }
  }

  begin(forms: Buffer): void {
    const text = forms.toString();
    const data = this.#parse(text);
    const replaces: Display["replaces"] = [];
    // Not the bytes as sent: `1e20` and broken characters grow when they are written again.
    if (data) this.#found.push({ display: { data, replaces }, bytes: Buffer.byteLength(JSON.stringify(data)) });
    else this.#omitted++;
    this.#transcript.follow(replaces);
  }

  end(): void {
    this.#transcript.follow(undefined);
  }

  /** The step's fields, once the transcript is closed. A display whose text was all cut has no place to be drawn. */
  async fields(
    dropped: number,
    takeRoom: (bytes: number) => Promise<boolean>,
  ): Promise<Pick<Execution, "displays" | "omitted_displays">> {
    const displays: Display[] = [];
    for (const { display, bytes } of this.#found) {
      if (display.replaces.length > 0 && (await takeRoom(bytes + ENTRY_BYTES))) displays.push(display);
    }
    const omitted = dropped + this.#omitted + this.#found.length - displays.length;
    return { ...(displays.length > 0 && { displays }), ...(omitted > 0 && { omitted_displays: omitted }) };
  }
}
