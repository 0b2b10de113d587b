import { EventEmitter, once } from "node:events";
import { unlessNotFound } from "../../errors.js";
import { type Ending, type LoopRequest, NO_USAGE } from "../../model/conversation.js";
import { type Database, now } from "../../store/schema.js";
import { appendItems, getConversation } from "./conversations/records.js";
import type { ItemEvent } from "./item-writer.js";
import type { Item } from "./items.js";
import { endResponse, insertItems, type ResponseRecord, updateOutput } from "./records.js";
import { type ReplyEvent, ReplyWriter } from "./reply-writer.js";
import type { ResponseRequest, ResponsesContext } from "./request.js";

export type ResponseEvent = ItemEvent | { type: "created" | "ended"; response: ResponseRecord };

export type Followable = Pick<LiveResponse, "follow">;

export const INTERRUPTED: ResponseRecord["ending"] = {
  status: "failed",
  error: { code: "server_error", message: "The service stopped before this response was finished." },
};

export interface ResponsePlan
  extends Pick<ResponseRequest, "conversationId" | "isAnswered" | "isStored" | "showsState"> {
  loop: Omit<LoopRequest, "signal">;
  input: Item[];
}

/** A response that failed leaves its conversation as it was, so that the same request can be sent again. */
async function storeEnd(
  db: Database,
  response: ResponseRecord,
  { conversationId, input }: ResponsePlan,
): Promise<void> {
  await endResponse(db, response);
  if (!conversationId || response.ending?.status === "failed") return;
  const conversation = await getConversation(db, response.tenant, conversationId).catch(unlessNotFound);
  if (conversation) await appendItems(db, conversationId, [...input, ...response.output]);
}

/** A response that this process is making. Any number of clients can follow it, each from its first event. */
export class LiveResponse {
  readonly id: string;
  readonly tenant: string;
  /** The finished response, once it is stored. Never rejects. */
  readonly ended: Promise<ResponseRecord>;
  /** False when its end could not be written, so that the store still has it in progress. */
  isEndStored = true;
  readonly #context: ResponsesContext;
  readonly #events: ResponseEvent[] = [];
  readonly #news = new EventEmitter().setMaxListeners(0);
  readonly #stop = new AbortController();
  #stoppedAs: ResponseRecord["ending"] = null;

  constructor(
    context: ResponsesContext,
    readonly created: ResponseRecord,
    plan: ResponsePlan,
  ) {
    this.id = created.id;
    this.tenant = created.tenant;
    this.#context = context;
    this.#emit({ type: "created", response: created });
    this.ended = this.#run(plan);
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

  async #run(plan: ResponsePlan): Promise<ResponseRecord> {
    const { store, model } = this.#context;
    const loop = { ...plan.loop, signal: this.#stop.signal };
    const response: ResponseRecord = { ...this.created, output: [] };
    const writer = new ReplyWriter(this.#context, loop, plan.showsState);
    const fail = (error: unknown): void => void this.stop({ status: "failed", error: model.failureOf(error) });
    const save = (change: (db: Database) => Promise<void>) =>
      plan.isStored && store.write(change, { tenant: this.tenant, durable: false, repeatable: true }).catch(fail);
    const pass = async (events: AsyncIterable<ReplyEvent> | Iterable<ReplyEvent>): Promise<void> => {
      for await (const event of events) {
        if (event.type === "item_done") response.output.push(event.item);
        // Stored first, since a client may refer to an item as soon as it has seen it.
        if (event.type === "item_done") await save((db) => insertItems(db, this.id, "output", [event.item]));
        if (event.type === "item_amended") await save((db) => updateOutput(db, this.id, event.item));
        else this.#emit(event);
      }
    };
    const status = plan.isAnswered ? "cancelled" : "completed";
    let end: { ending: Ending; usage: typeof NO_USAGE } = { ending: { status }, usage: NO_USAGE };
    for await (const event of plan.isAnswered ? model.run(loop) : []) {
      if (event.type === "end") end = event;
      else await pass(writer.take(event)).catch(fail);
    }
    await pass(writer.close());
    // Function calls complete a response: their outputs come with the next.
    response.ending =
      this.#stoppedAs ?? (end.ending.status === "requires_action" ? { status: "completed" } : end.ending);
    response.usage = end.usage;
    response.endedAt = now();
    try {
      if (plan.isStored || plan.conversationId)
        await store.write((db) => storeEnd(db, response, plan), { tenant: this.tenant, repeatable: true });
    } catch (error) {
      this.isEndStored = false;
      response.ending = { status: "failed", error: model.failureOf(error) };
    }
    this.#emit({ type: "ended", response });
    return response;
  }
}
