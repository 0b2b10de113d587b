import { WebSocket } from "ws";
import type { Address } from "../store/lease.js";
import { type Answer, type Call, errorOf, type Question, REPLICAS_PATH, Unreachable } from "./wire.js";

const BEAT_MS = 1000;
/** Counted, not timed, so that a pause of this process is not held against the other. */
const SILENT_BEATS = 15;

interface Asked extends Call<unknown> {
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

/** This replica's connection to another. Once broken it stays so. */
export class Link {
  readonly opened: Promise<void>;
  /** Resolves with the reason. */
  readonly broken: Promise<Unreachable>;
  readonly #url: string;
  readonly #socket: WebSocket;
  readonly #asked = new Map<number, Asked>();
  #count = 0;
  #silence = 0;

  constructor({ url, secret }: Address, isAlive: () => Promise<boolean>) {
    this.#url = url;
    const socket = new WebSocket(url.replace(/^http/, "ws") + REPLICAS_PATH, {
      headers: { authorization: `Bearer ${secret}` },
      maxPayload: 0,
      perMessageDeflate: false,
    });
    this.#socket = socket;
    let reason: string | undefined;
    const end = (why: string): void => {
      reason ??= why;
      socket.terminate();
    };
    const beats = setInterval(async () => {
      if (socket.readyState === WebSocket.OPEN) socket.ping();
      if (++this.#silence > SILENT_BEATS) end("it has gone silent");
      else if (this.#silence > 2 && !(await isAlive().catch(() => true))) end("it has died");
    }, BEAT_MS).unref();
    socket.on("error", ({ message }) => end(message));
    socket.on("pong", () => (this.#silence = 0));
    socket.on("message", (data) => this.#hear(JSON.parse(String(data))));
    this.broken = new Promise((resolve) =>
      socket.on("close", () => {
        clearInterval(beats);
        const error = new Unreachable(
          `The replica at ${url} does not answer: ${reason ?? "it closed the connection"}.`,
        );
        for (const { reject } of this.#asked.values()) reject(error);
        resolve(error);
      }),
    );
    this.opened = new Promise((resolve, reject) => {
      socket.once("open", resolve);
      void this.broken.then(reject);
    });
  }

  #hear(answer: Answer): void {
    this.#silence = 0;
    const asked = this.#asked.get(answer.id);
    if ("event" in answer) asked?.onEvent?.(answer.event);
    else if ("failure" in answer) asked?.reject(errorOf(answer.failure, this.#url));
    else asked?.resolve(answer.result);
  }

  async ask(name: string, input: unknown, { signal, onEvent }: Call<unknown>): Promise<unknown> {
    if (this.#socket.readyState !== WebSocket.OPEN) throw await this.broken;
    const id = this.#count++;
    const send = (question: Question): void => this.#socket.send(JSON.stringify(question));
    const cancel = (): void => send({ id, cancel: true });
    try {
      return await new Promise((resolve, reject) => {
        this.#asked.set(id, { resolve, reject, onEvent });
        send({ id, name, input });
        if (signal?.aborted) cancel();
        signal?.addEventListener("abort", cancel);
      });
    } finally {
      this.#asked.delete(id);
      signal?.removeEventListener("abort", cancel);
    }
  }

  close(): void {
    this.#socket.terminate();
  }
}
