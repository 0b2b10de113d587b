import { EventEmitter, once } from "node:events";
import { type Ending, type LoopRequest, NO_USAGE } from "../../model/conversation.js";
import { now } from "../../store/schema.js";
import { type ItemEvent, ItemWriter } from "./item-writer.js";
import { endResponse, insertItem, type ResponseRecord } from "./records.js";
import type { ResponsesContext } from "./request.js";

export type ResponseEvent = ItemEvent | { type: "created" | "ended"; response: ResponseRecord };

export const INTERRUPTED: ResponseRecord["ending"] = {
  status: "failed",
  error: { code: "server_error", message: "The service stopped before this response was finished." },
};

/** A response that this process is making. Any number of clients can follow it, each from its first event. */
export class LiveResponse {
  readonly id: string;
  readonly tenant: string;
  /** The finished response, once it is stored. Never rejects. */
  readonly ended: Promise<ResponseRecord>;
  /** False when its end could not be written, so that the store still has it in progress. */
  isEndStored = true;
  readonly #context: ResponsesContext;
  readonly #isStored: boolean;
  readonly #events: ResponseEvent[] = [];
  readonly #news = new EventEmitter().setMaxListeners(0);
  readonly #stop = new AbortController();
  #stoppedAs: ResponseRecord["ending"] = null;

  constructor(
    context: ResponsesContext,
    readonly created: ResponseRecord,
    loop: Omit<LoopRequest, "signal">,
    isStored: boolean,
  ) {
    this.id = created.id;
    this.tenant = created.tenant;
    this.#context = context;
    this.#isStored = isStored;
    this.#emit({ type: "created", response: created });
    this.ended = this.#run({ ...loop, signal: this.#stop.signal });
  }

  /** Stops the model and the cell. */
  stop(ending: ResponseRecord["ending"] = { status: "cancelled" }): Promise<ResponseRecord> {
    this.#stoppedAs ??= ending;
    this.#stop.abort();
    return this.ended;
  }

  async *follow(): AsyncGenerator<ResponseEvent> {
    for (let index = 0; ; index++) {
      if (index === this.#events.length) await once(this.#news, "event");
      const event = this.#events[index] as ResponseEvent;
      yield event;
      if (event.type === "ended") return;
    }
  }

  #emit(event: ResponseEvent): void {
    this.#events.push(event);
    this.#news.emit("event");
  }

  async #run(loop: LoopRequest): Promise<ResponseRecord> {
    const { store, model } = this.#context;
    const response: ResponseRecord = { ...this.created, output: [] };
    const writer = new ItemWriter(this.#context, loop);
    const fail = (error: unknown): void => void this.stop({ status: "failed", error: model.failureOf(error) });
    const pass = async (events: AsyncIterable<ItemEvent> | Iterable<ItemEvent>): Promise<void> => {
      for await (const event of events) {
        if (event.type === "item_done") response.output.push(event.item);
        // Stored first, since a client may refer to an item as soon as it has seen it.
        if (event.type === "item_done" && this.#isStored) {
          await store.write((db) => insertItem(db, this.id, "output", event.item), { durable: false }).catch(fail);
        }
        this.#emit(event);
      }
    };
    let end: { ending: Ending; usage: typeof NO_USAGE } = { ending: { status: "cancelled" }, usage: NO_USAGE };
    for await (const event of model.run(loop)) {
      if (event.type === "end") end = event;
      else await pass(writer.take(event)).catch(fail);
    }
    await pass(writer.close("incomplete"));
    // Function calls complete a response: their outputs come with the next.
    response.ending =
      this.#stoppedAs ?? (end.ending.status === "requires_action" ? { status: "completed" } : end.ending);
    response.usage = end.usage;
    response.endedAt = now();
    try {
      if (this.#isStored) await store.write((db) => endResponse(db, response));
    } catch (error) {
      this.isEndStored = false;
      response.ending = { status: "failed", error: model.failureOf(error) };
    }
    this.#emit({ type: "ended", response });
    return response;
  }
}
