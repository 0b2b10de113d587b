import { CodeReader } from "./code-reader.js";
import type { CodeCall, LoopEvent, LoopRequest } from "./conversation.js";
import { Reply } from "./servers/reply.js";
import { TOOL_NAMES } from "./tools.js";

/**
 * Passes a reply on while it arrives: its text, then the code of its first call. Later calls wait their turn,
 * because clients follow one call at a time.
 */
export class Relay {
  readonly reply = new Reply();
  /** The text that has been passed on. */
  text = "";
  isTextOpen = false;
  /** The first call, once it has been announced, with the code that has been passed on. */
  call: CodeCall | undefined;
  readonly #request: LoopRequest;
  readonly #claimId: (id: string) => string;
  readonly #code = new CodeReader();
  #unsentCode = "";

  constructor(request: LoopRequest, claimId: (id: string) => string) {
    this.#request = request;
    this.#claimId = claimId;
  }

  get hasSpoken(): boolean {
    return this.text !== "" || this.call !== undefined;
  }

  *#say(text: string, hasCalls?: boolean): Generator<LoopEvent> {
    if (!this.isTextOpen) yield { type: "text_started", hasCalls };
    this.isTextOpen = true;
    this.text += text;
    yield { type: "text_delta", text };
  }

  /** Takes a chunk. `closeText` ends the text when the code begins. */
  async *add(chunk: unknown, closeText: () => AsyncGenerator<LoopEvent>): AsyncGenerator<LoopEvent> {
    const { text, firstArguments } = this.reply.add(chunk);
    if (!this.#request.isLive) return;
    // Blank lines before a call are no message.
    if (this.isTextOpen && text) yield* this.#say(text);
    else if (!this.call && text.trim()) yield* this.#say(this.reply.text);

    const [first] = this.reply.calls;
    this.#unsentCode += this.#code.push(firstArguments);
    if (!this.#unsentCode || !this.#request.code || first?.name !== TOOL_NAMES.code) return;
    if (!this.call) {
      yield* closeText();
      this.call = { type: "code", id: this.#claimId(first.id), code: "", outputs: [] };
      yield { type: "call_started", call: { ...this.call } };
    }
    this.call.code += this.#unsentCode;
    yield { type: "call_delta", text: this.#unsentCode };
    this.#unsentCode = "";
  }

  /** Passes on the text of a reply that was held. */
  *release(): Generator<LoopEvent> {
    const { text, calls } = this.reply;
    if (!this.hasSpoken && text.trim()) yield* this.#say(text, calls.length > 0);
  }
}
