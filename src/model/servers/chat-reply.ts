import { z } from "zod";
import { echoedFields } from "./echo.js";
import { endingOf } from "./endings.js";
import { DONE } from "./endpoint.js";
import type { Piece } from "./reply.js";
import { detail, maybe, parseEvent, text, tokens } from "./wire.js";

const CallDelta = z.looseObject({
  index: maybe(z.number()),
  id: text,
  function: maybe(
    z.object({
      name: text,
      // Some servers send the arguments parsed.
      arguments: maybe(z.union([z.string(), z.looseObject({}).transform((value) => JSON.stringify(value))])),
    }),
  ),
});

const Words = z.array(z.object({ text, summary: text.catch(undefined) }));
const joined = (words: z.infer<typeof Words> = []): string => words.map((one) => one.text ?? one.summary).join("");

/** Mistral's reasoning models send content as parts: mistralai/client-python, ThinkChunk. */
const ContentPart = z.object({ type: text, text, thinking: maybe(z.union([z.string(), Words.transform(joined)])) });

const Delta = z.looseObject({
  content: maybe(z.union([z.string(), z.array(ContentPart)])),
  refusal: text,
  tool_calls: maybe(z.array(CallDelta)),
  reasoning_content: text.catch(undefined),
  reasoning: text.catch(undefined),
});

const Choice = z.object({
  delta: maybe(Delta),
  message: maybe(Delta),
  finish_reason: text,
  native_finish_reason: text.catch(undefined),
});

const Usage = z.object({
  prompt_tokens: tokens,
  completion_tokens: tokens,
  prompt_tokens_details: detail,
  completion_tokens_details: detail,
});

const Chunk = z.object({ choices: maybe(z.array(Choice)), usage: maybe(Usage).catch(undefined) });

function pieceOfDelta(delta: z.infer<typeof Delta>): Piece {
  const { content = "", refusal, reasoning_content, reasoning, reasoning_details } = delta;
  const parts = typeof content === "string" ? [] : content;
  const thinking = parts.map((part) => part.thinking ?? (part.type === "thinking" ? part.text : "")).join("");
  const said = parts.map((part) => (part.type === "thinking" ? "" : part.text)).join("");
  return {
    text: (typeof content === "string" ? content : said) || refusal,
    // A server may send the same words in several of these.
    reasoning:
      reasoning_content ||
      reasoning ||
      thinking ||
      joined(reasoning_details ? Words.safeParse(reasoning_details).data : []),
    echo: { ...echoedFields(delta), ...(thinking && { thinking_part: thinking }) },
    calls: delta.tool_calls?.map((call) => ({
      index: call.index,
      id: call.id,
      ...call.function,
      echo: echoedFields(call),
    })),
  };
}

export function pieceOfChunk(chunk: unknown): Piece {
  const { choices, usage } = parseEvent(Chunk, chunk, "chat completion");
  const { delta, message, finish_reason, native_finish_reason: native = "" } = choices?.[0] ?? {};
  const said = delta ?? message;
  const isWhole = message && !delta;
  // A router may call a reply whole that its provider cut. A provider's reason that is unknown here says nothing.
  const isNativelyBad = !["whole", "broken"].includes(endingOf(native));
  return {
    ...(said && pieceOfDelta(said)),
    finishReason: isNativelyBad ? native : finish_reason || (isWhole ? "stop" : undefined),
    usage: usage?.prompt_tokens
      ? {
          promptTokens: usage.prompt_tokens,
          completionTokens: usage.completion_tokens,
          cachedTokens: usage.prompt_tokens_details?.cached_tokens,
          reasoningTokens: usage.completion_tokens_details?.reasoning_tokens,
        }
      : undefined,
  };
}

export async function* readChat(events: AsyncIterable<unknown>): AsyncGenerator<Piece> {
  let [hasReason, hasUsage, endsInUsage] = [false, false, false];
  for await (const event of events) {
    if (event !== DONE) {
      const piece = pieceOfChunk(event);
      hasReason ||= piece.finishReason !== undefined;
      // Gemini and vLLM can send usage with every chunk, and then it marks no end.
      endsInUsage = piece.usage !== undefined && !hasUsage;
      hasUsage ||= piece.usage !== undefined;
      yield piece;
    }
    // Snowflake gives no reason. `[DONE]` alone proves nothing, for proxies send it after a break too.
    else if (endsInUsage && !hasReason) yield { finishReason: "stop" };
  }
}
