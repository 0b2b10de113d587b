/** How models mark reasoning in their text when the server does not take it out. From llama.cpp's models/templates. */
const TAGS = [
  ["<think>", "</think>"],
  ["<seed:think>", "</seed:think>"],
  ["[THINK]", "[/THINK]"],
  // Gemini's compatible API, with `include_thoughts`.
  ["<thought>", "</thought>"],
  // Claude and Nova, before a call.
  ["<thinking>", "</thinking>"],
] as const;

/** The templates of DeepSeek-R1 and QwQ open the block themselves, so the reply has only its end. After a space it is a mention. */
const LONE_END = /(?<! )<\/think>(\n|$)/;

export interface Split {
  reasoning: string;
  text: string;
}

export function endsUnopenedBlock(text: string): boolean {
  const end = LONE_END.exec(text);
  return end !== null && !/<think>|```/.test(text.slice(0, end.index).replace(/```[\s\S]*?```/g, ""));
}

/** Parts a reply's opening block of reasoning from its text, as they arrive. A tag later in the text is text. */
export class ThinkingReader {
  /** The block as it was written, tags included. */
  block = "";
  hadUnopenedBlock = false;
  #state: "before" | "undecided" | "inside" | "between" | "after" = "before";
  #pending = "";
  #closing = "";
  readonly #mayBeOpen: boolean;

  /** With `mayBeOpen`, text is held until the end, when it is known whether it began as reasoning. */
  constructor(mayBeOpen: boolean) {
    this.#mayBeOpen = mayBeOpen;
  }

  get isInside(): boolean {
    return this.#state === "inside";
  }

  push(piece: string): Split {
    this.#pending += piece;
    if (this.#state === "before") this.#open();
    const reasoning = this.#state === "inside" ? this.#readBlock() : "";
    if (this.#state === "between") {
      this.#pending = this.#pending.trimStart();
      if (this.#pending) this.#state = "after";
    }
    return { reasoning, text: this.#state === "after" ? this.#take() : "" };
  }

  /** What has been held back. Anything pushed later is text. */
  end(): Split {
    const [rest, state] = [this.#take(), this.#state];
    this.#state = "after";
    if (state === "inside") return { reasoning: rest, text: "" };
    if (state !== "undecided" || !endsUnopenedBlock(rest)) return { reasoning: "", text: rest };
    this.hadUnopenedBlock = true;
    const at = rest.search(LONE_END);
    return { reasoning: rest.slice(0, at), text: rest.slice(at).replace(LONE_END, "").trimStart() };
  }

  #take(length = this.#pending.length): string {
    const taken = this.#pending.slice(0, length);
    this.#pending = this.#pending.slice(length);
    return taken;
  }

  #open(): void {
    const start = this.#pending.trimStart();
    const tag = TAGS.find(([opening]) => start.startsWith(opening));
    if (tag) {
      [this.block, this.#closing] = tag;
      [this.#state, this.#pending] = ["inside", start.slice(tag[0].length)];
    } else if (this.#pending.length > 1000 || !TAGS.some(([opening]) => opening.startsWith(start))) {
      this.#state = this.#mayBeOpen ? "undecided" : "after";
    }
  }

  #readBlock(): string {
    const at = this.#pending.indexOf(this.#closing);
    const begun = this.#pending.lastIndexOf(this.#closing.charAt(0));
    const mayClose = begun >= 0 && this.#closing.startsWith(this.#pending.slice(begun));
    const reasoning = this.#take(at >= 0 ? at : mayClose ? begun : undefined);
    this.block += reasoning;
    if (at >= 0) {
      this.block += this.#take(this.#closing.length);
      this.#state = "between";
    }
    return reasoning;
  }
}
