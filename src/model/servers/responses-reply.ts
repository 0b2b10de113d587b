import { z } from "zod";
import { DONE } from "./endpoint.js";
import type { Piece } from "./reply.js";
import { detail, maybe, parseEvent, text, tokens } from "./wire.js";

const Texts = z.array(z.object({ type: z.string(), text, refusal: text }));

export const ReasoningItem = z
  .object({
    type: z.literal("reasoning"),
    id: text,
    summary: Texts.catch([]),
    content: maybe(Texts),
    encrypted_content: text,
  })
  // An id alone asks for an item that the server has stored, and it has stored none of ours.
  .refine((item) => item.encrypted_content || item.content?.length);

const Item = z.object({
  type: z.string(),
  id: text,
  status: text,
  phase: text,
  call_id: text,
  name: text,
  arguments: text,
  summary: maybe(Texts),
  content: maybe(Texts),
  encrypted_content: text,
});
type Item = z.infer<typeof Item>;

const Usage = z.object({
  input_tokens: tokens,
  output_tokens: tokens,
  input_tokens_details: detail,
  output_tokens_details: detail,
});

const Response = z.object({
  status: text,
  incomplete_details: maybe(z.object({ reason: text })),
  output: maybe(z.array(Item)),
  usage: maybe(Usage).catch(undefined),
});

const Event = z.object({
  type: text,
  output_index: z.number().optional().catch(undefined),
  item_id: text.catch(undefined),
  summary_index: z.number().catch(0),
  delta: text.catch(undefined),
  item: maybe(Item),
  response: maybe(Response),
});

const wordsOf = (parts: z.infer<typeof Texts> = [], gap = ""): string =>
  parts.map((part) => part.text ?? part.refusal).join(gap);

/** Turns a response's events into pieces. An item's words come from its deltas, or else from the finished item. */
class ResponseReader {
  readonly #streamed = new Set<number>();
  readonly #finished = new Set<number>();
  readonly #indexById = new Map<string, number>();
  #newest = -1;
  #hasMessage = false;
  #hasCutItem = false;

  /** llama.cpp's events have no `output_index`, and it finishes all items at the end: tools/server/server-task.cpp */
  #indexOf({ type, output_index, item_id, item }: z.infer<typeof Event>): number {
    const ids = [item_id, item?.id, item?.call_id].filter((id): id is string => Boolean(id));
    const [known] = ids.flatMap((id) => this.#indexById.get(id) ?? []);
    const isNew = type === "response.output_item.added" || this.#newest < 0 || this.#finished.has(this.#newest);
    const index = output_index ?? known ?? this.#newest + (isNew ? 1 : 0);
    if (!item && !item_id && !type?.endsWith(".delta")) return index;
    for (const id of ids) this.#indexById.set(id, index);
    this.#newest = Math.max(this.#newest, index);
    return index;
  }

  *read(value: unknown): Generator<Piece> {
    const event = parseEvent(Event, value, "response");
    const [{ type, summary_index, delta, item, response }, index] = [event, this.#indexOf(event)];
    const piece = delta ? this.#delta(type, index, delta) : undefined;
    if (piece) {
      this.#streamed.add(index);
      yield piece;
    } else if (type === undefined) yield* this.#end(parseEvent(Response, value, "response"));
    else if (type === "response.output_item.added" && item?.type === "function_call") {
      yield { calls: [{ index, id: item.call_id, name: item.name }] };
    } else if (type === "response.output_item.added" && item?.type === "message" && this.#hasMessage) {
      yield { text: "\n\n" };
    } else if (type === "response.reasoning_summary_part.added" && summary_index > 0) yield { reasoning: "\n\n" };
    else if (type === "response.output_item.done" && item) yield this.#finish(index, item);
    else if (response && /^response\.(completed|incomplete|failed)$/.test(type)) {
      const status = type.slice("response.".length);
      yield* this.#end({ ...response, status: status === "completed" ? (response.status ?? status) : status });
    }
  }

  #delta(type: string | undefined, index: number, delta: string): Piece | undefined {
    switch (type) {
      case "response.output_text.delta":
      case "response.refusal.delta":
        return { text: delta };
      case "response.reasoning_summary_text.delta":
        return { reasoning: delta, isSummary: true };
      case "response.reasoning_text.delta":
      case "response.reasoning.delta":
        return { reasoning: delta };
      case "response.function_call_arguments.delta":
        return { calls: [{ index, arguments: delta }] };
      default:
        return undefined;
    }
  }

  #finish(index: number, item: Item): Piece {
    this.#finished.add(index);
    this.#hasCutItem ||= item.status === "incomplete";
    const unsent: Partial<Item> = this.#streamed.has(index) ? {} : item;
    if (item.type === "function_call") {
      const echo = item.id ? { item_id: item.id } : {};
      return { calls: [{ index, id: item.call_id, name: item.name, arguments: unsent.arguments, echo }] };
    }
    if (item.type === "message") {
      this.#hasMessage = true;
      return { text: wordsOf(unsent.content), echo: { message: { id: item.id, phase: item.phase } } };
    }
    if (item.type !== "reasoning") return {};
    const [kept, summary] = [ReasoningItem.safeParse(item).data, wordsOf(unsent.summary, "\n\n")];
    const reasoning = summary || wordsOf(unsent.content);
    return { reasoning, isSummary: summary !== "", echo: kept && { reasoning_items: [kept] } };
  }

  *#end({ status, incomplete_details, output = [], usage }: z.infer<typeof Response>): Generator<Piece> {
    for (const [place, item] of output.entries()) {
      // The list may leave out an item that began and stayed empty.
      const index = this.#indexById.get(item.id ?? item.call_id ?? "") ?? place;
      if (!this.#finished.has(index)) yield this.#finish(index, item);
    }
    const ofCompleted = this.#hasCutItem ? "length" : "stop";
    yield {
      finishReason: incomplete_details?.reason || (status === "completed" ? ofCompleted : status),
      usage: usage && {
        promptTokens: usage.input_tokens,
        completionTokens: usage.output_tokens,
        cachedTokens: usage.input_tokens_details?.cached_tokens,
        reasoningTokens: usage.output_tokens_details?.reasoning_tokens,
      },
    };
  }
}

export async function* readResponse(events: AsyncIterable<unknown>): AsyncGenerator<Piece> {
  const reader = new ResponseReader();
  for await (const event of events) if (event !== DONE) yield* reader.read(event);
}
