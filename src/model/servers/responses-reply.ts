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
  output_index: z.number().catch(0),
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
  #hasMessage = false;

  *read(value: unknown): Generator<Piece> {
    const { type, output_index: index, summary_index, delta, item, response } = parseEvent(Event, value, "response");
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
      yield* this.#end({ ...response, status: response.status ?? type.slice("response.".length) });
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
    for (const [index, item] of output.entries()) if (!this.#finished.has(index)) yield this.#finish(index, item);
    yield {
      finishReason: status === "completed" ? "stop" : (incomplete_details?.reason ?? status),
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
