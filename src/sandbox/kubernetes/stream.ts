import { Duplex } from "node:stream";
import type { WebSocket } from "ws";
import { KiB } from "../../sizes.js";

/** Each message's first byte says whose bytes follow. Source: Kubernetes' remotecommand protocol, versions 4 and 5. */
const [INPUT, OUTPUT, ERROR, STATUS] = [0, 1, 2, 3];
const MAX_MESSAGE_BYTES = 512 * KiB;
const MAX_LINE_LENGTH = 2000;
const MAX_ERROR_BYTES_A_SECOND = 256 * KiB;

/** The input and output of a command in a pod. Its standard error comes as `line` events. */
export class ExecStream extends Duplex {
  readonly #socket: WebSocket;
  readonly #clock: NodeJS.Timeout;
  #line = "";
  #errorBytes = 0;
  #silentSeconds = 0;
  /** How many seconds it may say nothing, before it is taken for lost. */
  #patience: number;
  /** What the cluster said, if it refused or ended the command. */
  refusal: string | undefined;
  isLost = false;

  constructor(socket: WebSocket, patience: number) {
    super({ highWaterMark: 256 * KiB });
    this.#socket = socket;
    this.#patience = patience;
    this.cork();
    socket.on("open", () => this.uncork());
    socket.on("message", (message: Buffer) => this.#receive(message[0], message.subarray(1)));
    socket.on("error", ({ message }) => {
      if (!this.destroyed) this.refusal ??= message;
    });
    socket.on("close", () => this.destroy());
    this.#clock = setInterval(() => this.#tick(), 1000).unref();
  }

  /** Ticks are counted, not time, so that a pause of this process is not held against the pod. */
  #tick(): void {
    this.#errorBytes = 0;
    if (this.#socket.isPaused || ++this.#silentSeconds <= this.#patience) return;
    this.isLost = true;
    this.destroy();
  }

  /** Gives it so many seconds from now. */
  expectWithin(seconds: number): void {
    this.#silentSeconds = 0;
    this.#patience = seconds;
  }

  #receive(source: number | undefined, bytes: Buffer): void {
    if (this.destroyed || bytes.length === 0) return;
    this.#silentSeconds = 0;
    if (source === OUTPUT && !this.push(bytes)) this.#socket.pause();
    if (source === STATUS) this.refusal = /"message":"((?:[^"\\]|\\.)*)"/.exec(bytes.toString())?.[1];
    if (source !== ERROR) return;
    this.#errorBytes += bytes.length;
    if (this.#errorBytes > MAX_ERROR_BYTES_A_SECOND) return void this.destroy();
    const lines = (this.#line + bytes.toString()).split("\n").map((line) => line.slice(0, MAX_LINE_LENGTH));
    this.#line = lines.pop() ?? "";
    for (const line of lines) this.emit("line", line);
  }

  override _read(): void {
    if (this.#socket.isPaused) this.#socket.resume();
  }

  override _writev(writes: { chunk: Buffer }[], done: () => void): void {
    const bytes = Buffer.concat(writes.map(({ chunk }) => chunk));
    for (let start = 0; start < bytes.length; start += MAX_MESSAGE_BYTES) {
      const end = start + MAX_MESSAGE_BYTES;
      const message = Buffer.concat([Buffer.of(INPUT), bytes.subarray(start, end)]);
      // A write that fails is followed by the socket's close.
      this.#socket.send(message, end >= bytes.length ? () => done() : undefined);
    }
    if (bytes.length === 0) done();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    clearInterval(this.#clock);
    this.#socket.terminate();
    done(error);
  }
}
