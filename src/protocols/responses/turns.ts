import { ThreadboxError } from "../../errors.js";
import { claimCallId } from "../../model/call-ids.js";
import type { AssistantTurn, Call, ContentPart, FunctionCall, Turn } from "../../model/conversation.js";
import { parseObject } from "../../model/servers/reply.js";
import type { Item, ItemOf, Part } from "./items.js";

export interface Conversation {
  /** The system and developer messages. As instructions they are never dropped to fit the context. */
  system: string[];
  turns: Turn[];
}

function contentOf(parts: Part[]): ContentPart[] {
  return parts.map((part) => (part.type === "file" ? { type: "text", text: part.text } : part));
}

function textOf(parts: Part[]): string {
  return parts.flatMap((part) => ("text" in part ? [part.text] : [])).join("\n\n");
}

function refusal(message: string): ThreadboxError {
  return new ThreadboxError("invalid_request", message, { param: "input" });
}

class Builder implements Conversation {
  readonly system: string[] = [];
  readonly turns: Turn[] = [];
  /** By the id that the client knows. */
  readonly unanswered = new Map<string, FunctionCall>();
  readonly #callIds = new Set<string>();
  /** The turn that the next call joins. */
  #open: AssistantTurn | undefined;
  #sources = 0;

  add(item: Item): void {
    if (item.type === "message" && item.role !== "user") this.system.push(textOf(item.content));
    else if (item.type === "message") this.#ask(contentOf(item.content));
    else if (item.type === "answer") this.#begin(item.text);
    else if (item.type === "result") this.#answer(item);
    else if (item.status === "completed") this.#call(item);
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
    const given = item.call.id;
    if (this.unanswered.has(given)) return;
    const id = claimCallId(given, this.#callIds);
    const call: Call = { ...item.call, id };
    (this.#open ?? this.#begin("")).calls.push(call);
    if (call.type === "search") call.results = call.results.map((source) => ({ ...source, number: this.#sources++ }));
    if (call.type === "function") {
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

/** Items as the model loop takes them. Refuses function calls and outputs that do not pair up. */
export function conversationOf(history: Item[], input: Item[]): Conversation {
  const builder = new Builder();
  // Here an output may have lost its call, to the deletion of an earlier response.
  for (const item of history) builder.add(item);
  for (const item of input) {
    if (item.type === "result" && !builder.unanswered.has(item.callId)) {
      throw refusal(`No tool call found for function call output with call_id ${item.callId}.`);
    }
    builder.add(item);
  }
  const [waiting] = builder.unanswered.keys();
  if (waiting !== undefined) throw refusal(`No tool output found for function call ${waiting}.`);
  const hasContent = builder.turns.some((turn) => turn.role !== "assistant" || turn.text || turn.calls.length > 0);
  if (!hasContent && !builder.system.some(Boolean)) throw refusal("Give 'input' or 'previous_response_id'.");
  return builder;
}
