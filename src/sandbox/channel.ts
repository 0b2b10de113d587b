import type { Duplex } from "node:stream";
import type { Attachment } from "./container.js";
import { SandboxFault, violation } from "./fault.js";
import { encodeHead, FrameDecoder, MAX_BODY_BYTES } from "./frames.js";
import { Message, type MessageOf } from "./protocol.js";

const DIAGNOSTIC_CHARACTERS = 2000;
const MAX_DIAGNOSTIC_BYTES = 1 << 20;
const LEAST_EXTENSION_MS = 100;
const UNASKED = "bytes that nobody asked for";

/**
 * Validated messages over a container's attached stream. The stream is read only as fast as messages are asked for,
 * and a sandbox may speak only during an exchange.
 */
export class Channel {
  readonly #stream: Duplex;
  readonly #decoder = new FrameDecoder();
  readonly #onEnd: (fault: SandboxFault) => void;
  #fault: SandboxFault | undefined;
  #wakeReader: (() => void) | undefined;
  #wakeWriter: (() => void) | undefined;
  #deadline: NodeJS.Timeout | undefined;
  #exchange: { began: number; frames: number } | undefined;
  #diagnosticBytes = 0;
  /** How long the sandbox has waited for our storage since the deadline was set, and since when it does now. */
  #heldUp: { ms: number; since?: number } = { ms: 0 };
  /** The end of the supervisor's standard error, which says why a sandbox did not start. */
  diagnostics = "";

  constructor({ stream, split }: Attachment, onEnd: (fault: SandboxFault) => void) {
    this.#stream = stream;
    this.#onEnd = onEnd;
    stream.on("data", (chunk: Buffer) => {
      for (const { isError, bytes } of split(chunk)) {
        if (isError) this.#noteDiagnostics(bytes);
        else this.#accept(bytes);
      }
    });
    stream.on("drain", () => this.#wakeWriter?.());
    const closed = (): void => this.end(new SandboxFault("removed", "The stream to the sandbox closed."));
    stream.on("error", closed).on("end", closed).on("close", closed);
    // dockerode may already have written its options into the stream. The supervisor skips the first line.
    stream.write("\n");
  }

  get fault(): SandboxFault | undefined {
    return this.#fault;
  }

  #noteDiagnostics(bytes: Buffer): void {
    this.diagnostics = (this.diagnostics + bytes.toString()).slice(-DIAGNOSTIC_CHARACTERS);
    this.#diagnosticBytes += bytes.length;
    if (this.#diagnosticBytes > MAX_DIAGNOSTIC_BYTES) this.end(violation("endless diagnostics"));
  }

  #accept(bytes: Buffer): void {
    if (!this.#exchange) {
      this.end(violation(UNASKED));
      return;
    }
    this.#decoder.push(bytes);
    if (!this.#wakeReader) this.#stream.pause();
    this.#wakeReader?.();
  }

  end(fault: SandboxFault): void {
    if (this.#fault) return;
    this.#fault = fault;
    clearTimeout(this.#deadline);
    this.#stream.destroy();
    this.#wakeReader?.();
    this.#wakeWriter?.();
    this.#onEnd(fault);
  }

  /** Runs one request and its answer. Any error ends the channel, since the two sides are then out of step. */
  async exchange<T>(bounds: { ms: number; frames: number }, talk: () => Promise<T>): Promise<T> {
    if (this.#exchange) throw new Error("A sandbox takes one request at a time.");
    this.#exchange = { began: performance.now(), frames: bounds.frames };
    this.setDeadline(bounds.ms);
    try {
      return await talk();
    } catch (error) {
      this.end(error instanceof SandboxFault ? error : new SandboxFault("removed", "A request was abandoned."));
      throw error;
    } finally {
      clearTimeout(this.#deadline);
      this.#exchange = undefined;
      // They would be taken for the answer to the next request.
      if (!this.#decoder.isEmpty) this.end(violation(UNASKED));
      this.#stream.resume();
    }
  }

  setDeadline(ms: number): void {
    clearTimeout(this.#deadline);
    if (this.#fault) return;
    this.#heldUp = { ms: 0, since: this.#heldUp.since && performance.now() };
    this.#deadline = setTimeout(() => {
      const { ms, since } = this.#heldUp;
      if (since) this.setDeadline(Math.max(ms + performance.now() - since, LEAST_EXTENSION_MS));
      else if (ms >= LEAST_EXTENSION_MS) this.setDeadline(ms);
      else this.end(new SandboxFault("deadline", "The sandbox stopped answering."));
    }, ms);
  }

  /** Time that our own storage takes does not count against the sandbox's deadline. */
  #holdUp(isWaiting: boolean): void {
    const { ms, since } = this.#heldUp;
    const now = performance.now();
    this.#heldUp = { ms: ms + now - (since ?? now), since: isWaiting ? now : undefined };
  }

  /** Writes a frame without waiting for room. */
  post(message: object, body?: Uint8Array): boolean {
    if (this.#fault) return true;
    this.#stream.cork();
    let hasRoom = this.#stream.write(encodeHead(message, body?.length ?? 0));
    if (body?.length) hasRoom = this.#stream.write(body);
    this.#stream.uncork();
    return hasRoom;
  }

  async send(message: object, body?: Uint8Array): Promise<void> {
    if (!this.post(message, body)) {
      await new Promise<void>((resolve) => {
        this.#wakeWriter = resolve;
      });
    }
    if (this.#fault) throw this.#fault;
  }

  async sendData(source: AsyncIterable<Uint8Array>): Promise<void> {
    try {
      this.#holdUp(true);
      for await (const chunk of source) {
        this.#holdUp(false);
        for (let start = 0; start < chunk.length; start += MAX_BODY_BYTES) {
          await this.send({ type: "data" }, chunk.subarray(start, start + MAX_BODY_BYTES));
        }
        this.#holdUp(true);
      }
    } finally {
      this.#holdUp(false);
      this.post({ type: "end" });
    }
  }

  async receive(): Promise<Message & { body: Buffer }> {
    for (;;) {
      if (this.#fault) throw this.#fault;
      const frame = this.#decoder.next();
      if (frame) {
        // A long cell may print for as long as it runs, so the allowance grows by one frame a millisecond.
        const exchange = this.#exchange;
        if (!exchange || --exchange.frames + performance.now() - exchange.began < 0) throw violation("endless frames");
        const parsed = Message.safeParse(frame.message);
        if (!parsed.success) throw violation("a message that the protocol does not allow");
        return { ...parsed.data, body: frame.body };
      }
      await new Promise<void>((resolve) => {
        this.#wakeReader = resolve;
        this.#stream.resume();
      });
      this.#wakeReader = undefined;
    }
  }

  async expect<Type extends Message["type"]>(type: Type): Promise<MessageOf<Type>> {
    const message: Message = await this.receive();
    if (message.type !== type) throw violation(`"${message.type}" in place of "${type}"`);
    return message as MessageOf<Type>;
  }

  /** Hands `data` frames to `consume`, within a budget of bytes, and skips those that it leaves unread. */
  async receiveData(budget: { bytes: number }, consume: (data: AsyncIterable<Buffer>) => Promise<void>): Promise<void> {
    let done = false;
    const next = async (): Promise<IteratorResult<Buffer>> => {
      if (done) return { done, value: undefined };
      try {
        const message = await this.receive();
        done = message.type === "end";
        if (done) this.#holdUp(true);
        if (done) return { done, value: undefined };
        if (message.type !== "data") throw violation(`"${message.type}" in the middle of a file`);
        budget.bytes -= message.body.length;
        if (budget.bytes < 0) throw violation("more bytes than its limits allow");
        return { done, value: message.body };
      } catch (error) {
        // The consumer may swallow this error, so the channel ends here.
        if (error instanceof SandboxFault) this.end(error);
        throw error;
      }
    };
    try {
      await consume({ [Symbol.asyncIterator]: () => ({ next }) });
      while (!(await next()).done);
    } finally {
      this.#holdUp(false);
    }
  }
}
