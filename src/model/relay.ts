import { CodeReader } from "./code-reader.js";
import type { CodeCall, LoopEvent } from "./conversation.js";
import { type Added, type Piece, Reply } from "./servers/reply.js";

type TextDone = Extract<LoopEvent, { type: "text_done" }>;

export interface RelayOptions {
  isLive: boolean;
  /** The model may begin with reasoning that has no opening tag. */
  mayBeThinking: boolean;
  /** Whether a call of this name will run code. */
  runsCode(name: string): boolean;
  claimId(id: string): string;
  annotate(text: string): Promise<Pick<TextDone, "links" | "citations">>;
}

/**
 * Passes a reply on while it arrives: its reasoning, its text, then the code of its first call. Later calls wait
 * their turn, because clients follow one call at a time.
 */
export class Relay {
  readonly reply: Reply;
  /** The first call, once it has been announced, with the code that has been passed on. */
  call: CodeCall | undefined;
  /** Why the server could not read a call, when it was too late to ask again. */
  badCall: string | undefined;
  readonly #options: RelayOptions;
  readonly #code = new CodeReader();
  /** What has been passed on of each. */
  #text = "";
  #reasoning = "";
  #open: "reasoning" | "text" | undefined;
  #unsentCode = "";

  constructor(options: RelayOptions) {
    this.#options = options;
    this.reply = new Reply(options.mayBeThinking || !options.isLive);
  }

  get hasSpoken(): boolean {
    return this.#text !== "" || this.call !== undefined;
  }

  *#think(text: string): Generator<LoopEvent> {
    if (!this.#open) yield { type: "reasoning_started", isSummary: this.reply.isSummary };
    this.#open = "reasoning";
    this.#reasoning += text;
    yield { type: "reasoning_delta", text };
  }

  *#say(text: string, hasCalls?: boolean): Generator<LoopEvent> {
    yield* this.closeReasoning();
    if (!this.#open) yield { type: "text_started", hasCalls };
    this.#open = "text";
    this.#text += text;
    yield { type: "text_delta", text };
  }

  *closeReasoning(): Generator<LoopEvent> {
    if (this.#open !== "reasoning") return;
    this.#open = undefined;
    yield { type: "reasoning_done", text: this.#reasoning };
  }

  async *#close(): AsyncGenerator<LoopEvent> {
    yield* this.closeReasoning();
    if (!this.#open) return;
    this.#open = undefined;
    const isFiltered = this.reply.ending === "content_filter";
    const isCut = isFiltered || this.reply.ending === "length";
    yield { type: "text_done", text: this.#text, ...(await this.#options.annotate(this.#text)), isCut, isFiltered };
  }

  add(piece: Piece): AsyncGenerator<LoopEvent> {
    return this.#passOn(this.reply.add(piece));
  }

  /** Throws if the reply is not whole. */
  end(): AsyncGenerator<LoopEvent> {
    return this.#passOn(this.reply.end());
  }

  async *#passOn({ reasoning, text, firstArguments }: Added): AsyncGenerator<LoopEvent> {
    if (!this.#options.isLive) return;
    // Blank lines are no reasoning, and no message.
    if (this.#open === "reasoning" && reasoning) yield* this.#think(reasoning);
    else if (!this.hasSpoken && reasoning.trim()) yield* this.#think(this.reply.reasoning);
    if (this.#open === "text" && text) yield* this.#say(text);
    else if (!this.call && text.trim()) yield* this.#say(this.reply.text);

    const [first] = this.reply.calls;
    this.#unsentCode += this.#code.push(firstArguments);
    if (!this.#unsentCode || !first) return;
    if (!this.call) {
      // Code that may be in a fence waits until it is whole.
      if (!/^\s*[^\s`]/.test(this.#unsentCode.slice(0, 100)) || !this.#options.runsCode(first.name)) return;
      yield* this.#close();
      this.call = { type: "code", id: this.#options.claimId(first.id), code: "", outputs: [] };
      yield { type: "call_started", call: { ...this.call } };
    }
    this.call.code += this.#unsentCode;
    yield { type: "call_delta", text: this.#unsentCode };
    this.#unsentCode = "";
  }

  /** Passes on the reasoning and text of a reply that was held, and ends whichever is open. */
  async *finish(): AsyncGenerator<LoopEvent> {
    const { reasoning, text, calls } = this.reply;
    if (!this.#options.isLive && reasoning.trim()) yield* this.#think(reasoning);
    if (!this.hasSpoken && text.trim()) yield* this.#say(text, calls.length > 0);
    yield* this.#close();
  }
}
