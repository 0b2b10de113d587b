import type { LoopEvent, LoopRequest, TurnState } from "../../model/conversation.js";
import { newId } from "../../store/ids.js";
import { type ItemEvent, ItemWriter } from "./item-writer.js";
import { ID_PREFIXES, type Item, type Reply } from "./items.js";
import type { ResponsesContext } from "./request.js";

/** An item that was done has gained its reply's state. */
export type ReplyEvent = ItemEvent | { type: "item_amended"; item: Item };

/**
 * Puts the state of each of the model's replies on its items: on its reasoning, and on its first call or its text,
 * since clients send back the one or the other. The state comes last, so events that nobody waits for are held.
 */
export class ReplyWriter {
  readonly #writer: ItemWriter;
  readonly #showsState: boolean;
  readonly #isLive: boolean;
  /** The finished items of the reply that is being made. */
  #items: Item[] = [];
  #held: ItemEvent[] = [];

  constructor(context: ResponsesContext, loop: LoopRequest, showsState: boolean) {
    this.#writer = new ItemWriter(context, loop);
    this.#showsState = showsState;
    this.#isLive = loop.isLive;
  }

  async *take(event: LoopEvent): AsyncGenerator<ReplyEvent> {
    if (event.type === "turn_done") return yield* this.#endReply(event.turn.state);
    for await (const written of this.#writer.take(event)) {
      if (written.type === "item_done") this.#items.push(written.item);
      const isFunction = written.type === "item_added" && written.item.type === "function";
      const endsReasoning = written.type === "item_done" && written.item.type === "reasoning";
      const follows = this.#held.length > 0 && written.type !== "item_added";
      this.#held.push(written);
      if (!isFunction && !endsReasoning && !follows) yield* this.#held.splice(0);
    }
  }

  /** Ends what a fault or a cancellation has left open. */
  *close(): Generator<ReplyEvent> {
    yield* this.#held.splice(0);
    yield* this.#writer.close("incomplete");
  }

  *#endReply(state: TurnState | undefined): Generator<ReplyEvent> {
    const [items, held] = [this.#items.splice(0), this.#held.splice(0)];
    const members = items.filter(({ type }) => type !== "reasoning");
    if (!state || members.length === 0) return yield* held;
    const reply: Reply = {
      state,
      items: members.map((item) => ({ id: item.id, callId: "call" in item ? item.call.id : undefined })),
    };
    const isHeld = (item?: Item) => held.some((event) => event.type === "item_done" && event.item === item);
    const call = items.find((item) => "call" in item);
    const reasoning = items.findLast(({ type }) => type === "reasoning");
    const isCarried = reasoning && (isHeld(reasoning) || !this.#isLive);
    // A client that keeps the history gets one more item, if the reasoning has gone out without the state.
    if (this.#showsState && call && !isCarried) {
      const item: Item = { type: "reasoning", id: newId(ID_PREFIXES.reasoning), status: "completed", text: "", reply };
      held.unshift({ type: "item_added", item: { ...item, status: "in_progress" } }, { type: "item_done", item });
    }
    const isReplaced = this.#showsState && this.#isLive && !isCarried && call;
    for (const item of [isReplaced ? undefined : reasoning, call ?? members[0]]) {
      if (!item) continue;
      item.reply = reply;
      if (!isHeld(item)) yield { type: "item_amended", item };
    }
    yield* held;
  }
}
