import { randomUUID } from "node:crypto";
import type { z } from "@hono/zod-openapi";
import type { WebSocket } from "ws";
import { ThreadboxError } from "../../../errors.js";
import { describeError } from "../../../http/errors.js";
import { nextTurn } from "../../../next-turn.js";
import type { Backlog } from "../../../tenants/backlog.js";
import { eventsOf } from "../events.js";
import type { ResponsesContext } from "../request.js";
import type { Responses } from "../responses.js";
import { CreateResponse, includesOf, requestOf } from "../schemas/request.js";
import { checked, checkedInTurns } from "../schemas/validation.js";
import { Addressing, Envelope, parseMessage } from "./messages.js";
import type { UnstoredResponses } from "./unstored.js";

const LIFETIME_MS = 3_600_000;
const PING_MS = 20_000;
const GOING_AWAY = 1001;
const POLICY_VIOLATION = 1008;

export interface ConnectionOptions {
  context: ResponsesContext;
  responses: Responses;
  socket: WebSocket;
  tenant: string;
  key: string;
  /** Both are shared with the tenant's other connections. */
  backlog: Backlog;
  unstored: UnstoredResponses;
}

/** The WebSocket mode for one client: its messages create responses, one at a time and in order. */
export class Connection {
  readonly #id = randomUUID();
  readonly #options: ConnectionOptions;
  readonly #gone = new AbortController();
  #queue = Promise.resolve();

  constructor(options: ConnectionOptions) {
    const { socket, unstored } = options;
    this.#options = options;
    // Proxies drop a connection that is silent while a cell runs.
    const pings = setInterval(() => socket.ping(), PING_MS).unref();
    const lifetime = setTimeout(() => this.#enqueue(() => this.#expire()), LIFETIME_MS).unref();
    socket.on("message", (data: Buffer) => this.#receive(data));
    socket.on("close", () => {
      clearInterval(pings);
      clearTimeout(lifetime);
      this.#gone.abort();
      void this.#queue.then(() => unstored.forgetAll(this.#id));
    });
  }

  /** Closes it once the events of its response have gone out. */
  close(): void {
    void this.#enqueue(async () => this.#options.socket.close(GOING_AWAY, "The service is stopping."));
  }

  #enqueue(task: () => Promise<void>): Promise<void> {
    const { socket, context } = this.#options;
    this.#queue = this.#queue
      .then(() => (socket.readyState === socket.OPEN ? task() : undefined))
      .catch(context.onError);
    return this.#queue;
  }

  /** Resolves when the event has left, so a client that does not read holds up only its own connection. */
  #send(event: object): Promise<void> {
    return new Promise((resolve) => this.#options.socket.send(JSON.stringify(event), () => resolve()));
  }

  async #expire(): Promise<void> {
    const message = "This connection has reached its limit of 60 minutes. Open a new one.";
    const error = { type: "invalid_request_error", code: "websocket_connection_limit_reached", message, param: null };
    await this.#send({ type: "error", status: 400, error });
    this.#options.socket.close();
  }

  #receive(data: Buffer): void {
    const { backlog, socket, tenant } = this.#options;
    try {
      void backlog.admit({ tenant, id: this.#id }, data.length, () => this.#enqueue(() => this.#answer(data)));
    } catch {
      socket.close(POLICY_VIOLATION, "Too many messages are waiting. Send the next after an answer.");
      this.#gone.abort();
    }
  }

  async #answer(data: Buffer): Promise<void> {
    const { context, socket, key, unstored } = this.#options;
    let addressing: z.infer<typeof Addressing> = {};
    try {
      if (!(await context.keys.tenantOf(key))) throw new ThreadboxError("invalid_api_key", "The API key was revoked.");
      const message = await parseMessage(data);
      await nextTurn();
      addressing = checked(Addressing, message);
      await this.#respond(checked(Envelope, message));
    } catch (cause) {
      if (this.#gone.signal.aborted) return;
      unstored.forget(this.#id, addressing.previous_response_id ?? "");
      const { status, body } = describeError(cause);
      if (status >= 500) context.onError(cause);
      const isMissing = status === 404 && body.error.param === "previous_response_id";
      const error = {
        ...body.error,
        code: isMissing ? "previous_response_not_found" : (body.error.code ?? "server_error"),
      };
      await this.#send({ type: "error", status: isMissing ? 400 : status, error, stream_id: addressing.stream_id });
      if (status === 401) socket.close(POLICY_VIOLATION);
    }
  }

  async #respond({ type: _, stream_id, generate = true, ...fields }: z.infer<typeof Envelope>): Promise<void> {
    const { context, responses, tenant, unstored } = this.#options;
    const { signal } = this.#gone;
    const body = await checkedInTurns(CreateResponse, "input", { ...fields, stream: true });
    const request = requestOf(tenant, context.model.resolve(body.model), body);
    const { previousId = "" } = request;
    request.unstoredHistory = unstored.get(this.#id, previousId);
    request.isAnswered &&= generate;
    const { live, prompt } = await responses.create(request, signal);
    const stop = (): void => void live.stop();
    if (signal.aborted) stop();
    signal.addEventListener("abort", stop);
    try {
      const view = { images: new Map(), files: context.files, tenant, include: includesOf(body) };
      for await (const event of eventsOf(live, view, context.onError)) await this.#send({ ...event, stream_id });
      const ended = await live.ended;
      if (ended.ending?.status === "failed") unstored.forget(this.#id, previousId);
      else if (!request.isStored) await unstored.keep({ connection: this.#id, name: stream_id }, prompt, ended);
    } finally {
      signal.removeEventListener("abort", stop);
    }
  }
}
