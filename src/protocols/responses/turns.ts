import { ThreadboxError } from "../../errors.js";
import { claimCallId } from "../../model/call-ids.js";
import type { AssistantTurn, Call, ContentPart, FunctionCall, Turn } from "../../model/conversation.js";
import { parseObject } from "../../model/servers/reply.js";
import { writeCall } from "../../model/tools.js";
import type { Item, ItemOf, Part, Reply } from "./items.js";

/** A summary answers this, so that roles alternate and the model takes it for its own words. */
const SUMMARY_REQUEST = "Summarize our conversation so far. We will go on from your summary.";
const NOT_KEPT = "[This call was made, but its result has not been kept.]";

export interface Dialogue {
  /** The system and developer messages. As instructions they are never dropped to fit the context. */
  system: string[];
  turns: Turn[];
  /** The function calls that have no output, by the id that the client knows. */
  unanswered: Map<string, FunctionCall>;
}

function contentOf(parts: Part[]): ContentPart[] {
  return parts.map((part) => {
    if (part.type !== "file") return part;
    return { type: "text", text: part.text ?? `[The attached file ${JSON.stringify(part.filename)} has been deleted]` };
  });
}

function textOf(parts: Part[]): string {
  return contentOf(parts)
    .flatMap((part) => ("text" in part ? [part.text] : []))
    .join("\n\n");
}

function refusal(message: string): ThreadboxError {
  return new ThreadboxError("invalid_request", message, { param: "input" });
}

/** An item's place in a reply. A function call is known by its call's id, since clients drop the item's. */
type Places = Map<string, { reply: Reply; callId?: string }>;

function placesIn(items: Item[]): Places {
  const places: Places = new Map();
  for (const { reply } of items) {
    for (const { id, callId } of reply?.items ?? []) {
      for (const key of callId ? [id, callId] : [id]) places.set(key, { reply: reply as Reply, callId });
    }
  }
  return places;
}

class Builder implements Dialogue {
  readonly #system = new Set<string>();
  readonly turns: Turn[] = [];
  readonly unanswered = new Map<string, FunctionCall>();
  readonly #places: Places;
  readonly #callIds = new Set<string>();
  /** The turn that the next call joins. */
  #open: AssistantTurn | undefined;
  /** The newest reply that has a state, by the id of its first item. All of its calls go in its one turn. */
  #reply: { id?: string; turn: AssistantTurn } | undefined;
  #sources = 0;

  constructor(places: Places) {
    this.#places = places;
  }

  get system(): string[] {
    return [...this.#system];
  }

  add(item: Item): void {
    if (item.type === "message" && item.role !== "user") this.#instruct(textOf(item.content));
    else if (item.type === "message") this.#ask(contentOf(item.content));
    else if (item.type === "answer") this.#restore(this.#begin(item.text), this.#places.get(item.id)?.reply);
    else if (item.type === "compaction") this.#recall(item);
    else if (item.type === "result") this.#answer(item);
    else if (item.type !== "reasoning" && item.status === "completed") this.#call(item);
  }

  /** A message that is sent again counts once, in its last place. */
  #instruct(text: string): void {
    this.#system.delete(text);
    this.#system.add(text);
  }

  #recall({ summary, system }: ItemOf<"compaction">): void {
    for (const text of system) this.#instruct(text);
    this.#ask([{ type: "text", text: SUMMARY_REQUEST }]);
    this.#begin(summary);
  }

  #restore(turn: AssistantTurn, reply: Reply | undefined): void {
    if (!reply) return;
    turn.state = reply.state;
    this.#reply = { id: reply.items[0]?.id, turn };
  }

  #turnOf(reply: Reply | undefined): AssistantTurn {
    const newest = this.#reply;
    if (reply && newest && newest.id === reply.items[0]?.id && newest.turn === this.turns.at(-1)) return newest.turn;
    const isAnothers = reply && this.#open?.state;
    const turn = this.#open && !isAnothers ? this.#open : this.#begin("");
    this.#restore(turn, reply);
    return turn;
  }

  #ask(content: ContentPart[]): void {
    this.#open = undefined;
    if (content.length > 0) this.turns.push({ role: "user", content });
  }

  #begin(text: string): AssistantTurn {
    this.#open = { role: "assistant", text, calls: [] };
    this.turns.push(this.#open);
    return this.#open;
  }

  #call(item: ItemOf<"code" | "search" | "function">): void {
    const place = this.#places.get(item.id) ?? this.#places.get(item.call.id);
    const given = item.call.id || (place?.callId ?? "");
    if (this.unanswered.has(given)) return;
    const id = claimCallId(given, this.#callIds);
    // With no results, the model would be told that the call printed or found nothing.
    const isBare = item.type !== "function" && item.lacksResults;
    const call: Call = isBare
      ? { type: "function", id, ...writeCall(item.call), output: NOT_KEPT }
      : { ...item.call, id };
    this.#open = this.#turnOf(place?.reply);
    this.#open.calls.push(call);
    if (call.type === "search") call.results = call.results.map((source) => ({ ...source, number: this.#sources++ }));
    if (call.type === "function" && !isBare) {
      if (!parseObject(call.arguments)) call.arguments = "{}";
      this.unanswered.set(given, call);
    }
    if (this.unanswered.size === 0) this.#open = undefined;
  }

  #answer({ callId, content }: ItemOf<"result">): void {
    const call = this.unanswered.get(callId);
    if (!call) return;
    call.output = textOf(content);
    this.unanswered.delete(callId);
    // A tool's message cannot hold images.
    this.#ask(contentOf(content).filter(({ type }) => type !== "text"));
  }
}

/** Items as the model loop takes them. Refuses a function's output that has no call. */
export function dialogueOf(history: Item[], input: Item[]): Dialogue {
  const builder = new Builder(placesIn([...history, ...input]));
  // Here an output may have lost its call, to the deletion of an earlier response.
  for (const item of history) builder.add(item);
  for (const item of input) {
    if (item.type === "result" && !builder.unanswered.has(item.callId)) {
      throw refusal(`No tool call found for function call output with call_id ${item.callId}.`);
    }
    builder.add(item);
  }
  const { system, turns, unanswered } = builder;
  return { system, turns, unanswered };
}

/** Refuses a dialogue that is empty, or has a function call with no output. */
export function checkComplete({ system, turns, unanswered }: Dialogue): void {
  const [waiting] = unanswered.keys();
  if (waiting !== undefined) throw refusal(`No tool output found for function call ${waiting}.`);
  const hasContent = turns.some((turn) => turn.role !== "assistant" || turn.text || turn.calls.length > 0);
  if (!hasContent && !system.some(Boolean)) throw refusal("Give 'input' or 'previous_response_id'.");
}
