import { createHash, randomBytes, timingSafeEqual } from "node:crypto";
import type { IncomingMessage } from "node:http";
import type { Duplex } from "node:stream";
import { type WebSocket, WebSocketServer } from "ws";
import { explain, ThreadboxError } from "../errors.js";
import { type Answer, type Call, failureOf, type Question } from "./wire.js";

const KEEP_ALIVE_MS = 30_000;

export type Handler<Input, Result, Event> = (input: Input, call: Required<Call<Event>>) => Promise<Result>;

function digest(text: string): Buffer {
  return createHash("sha256").update(text).digest();
}

/** Answers the replicas that show this one's secret. Work goes on if its asker leaves, as it does for a client. */
export class Answerer {
  /** Only the store holds it, so whoever knows it could read every tenant's data anyway. */
  readonly secret = randomBytes(32).toString("base64url");
  readonly handlers = new Map<string, Handler<never, unknown, unknown>>();
  readonly #server = new WebSocketServer({ noServer: true });
  readonly #onError: (error: unknown) => void;

  constructor(onError: (error: unknown) => void) {
    this.#onError = onError;
  }

  accept(request: IncomingMessage, stream: Duplex, head: Buffer): void {
    if (!timingSafeEqual(digest(request.headers.authorization ?? ""), digest(`Bearer ${this.secret}`))) {
      stream
        .on("error", () => {})
        .end("HTTP/1.1 401 Unauthorized\r\nConnection: close\r\n\r\n", () => stream.destroy());
      return;
    }
    request.socket.setKeepAlive(true, KEEP_ALIVE_MS);
    this.#server.handleUpgrade(request, stream, head, (socket) => this.#serve(socket));
  }

  #serve(socket: WebSocket): void {
    const working = new Map<number, AbortController>();
    const send = (answer: Answer): void => socket.send(JSON.stringify(answer));
    const answer = async (question: Question): Promise<void> => {
      const { id } = question;
      if ("cancel" in question) return working.get(id)?.abort();
      const work = new AbortController();
      working.set(id, work);
      try {
        const handler = this.handlers.get(question.name);
        if (!handler) throw new ThreadboxError("unavailable", "Another replica is not ready yet. Try again shortly.");
        const call = { signal: work.signal, onEvent: (event: unknown) => send({ id, event }) };
        send({ id, result: await handler(question.input as never, call) });
      } catch (error) {
        if (!explain(error)) this.#onError(error);
        send({ id, failure: failureOf(error) });
      } finally {
        working.delete(id);
      }
    };
    const hear = async (data: unknown): Promise<void> => answer(JSON.parse(String(data)));
    socket.on("error", () => socket.terminate());
    socket.on("message", (data) => hear(data).catch(() => socket.terminate()));
  }

  close(): void {
    this.#server.close();
    for (const socket of this.#server.clients) socket.terminate();
  }
}
