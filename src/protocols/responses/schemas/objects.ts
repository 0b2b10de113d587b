import { z } from "@hono/zod-openapi";
import type { Usage } from "../../../model/conversation.js";
import type { ResponseRecord } from "../records.js";
import { ItemObject, renderItems, type View } from "./items.js";
import { renderSettings, Settings } from "./settings.js";

const UsageObject = z.object({
  input_tokens: z.int(),
  input_tokens_details: z.object({ cached_tokens: z.int(), cache_write_tokens: z.int() }),
  output_tokens: z.int(),
  output_tokens_details: z.object({ reasoning_tokens: z.int() }),
  total_tokens: z.int(),
});

export const ResponseObject = Settings.extend({
  id: z.string(),
  object: z.literal("response"),
  created_at: z.int(),
  completed_at: z.int().nullable(),
  status: z.enum(["in_progress", "completed", "incomplete", "cancelled", "failed"]),
  error: z.object({ code: z.string(), message: z.string() }).nullable(),
  incomplete_details: z.object({ reason: z.enum(["max_output_tokens", "content_filter"]) }).nullable(),
  output: z.array(ItemObject),
  usage: UsageObject.nullable(),
}).openapi("Response");
export type ResponseObject = z.infer<typeof ResponseObject>;

export const CompactionObject = z
  .object({
    id: z.string(),
    object: z.literal("response.compaction"),
    created_at: z.int(),
    output: z.array(ItemObject),
    usage: UsageObject,
  })
  .openapi("Compaction");

export const TokenCountObject = z.object({ object: z.literal("response.input_tokens"), input_tokens: z.int() });

export function renderUsage(usage: Usage): z.infer<typeof UsageObject> {
  return {
    input_tokens: usage.promptTokens,
    input_tokens_details: { cached_tokens: usage.cachedTokens ?? 0, cache_write_tokens: 0 },
    output_tokens: usage.completionTokens,
    output_tokens_details: { reasoning_tokens: usage.reasoningTokens ?? 0 },
    total_tokens: usage.promptTokens + usage.completionTokens,
  };
}

export async function renderResponse(view: View, response: ResponseRecord): Promise<ResponseObject> {
  const { ending, usage } = response;
  return {
    id: response.id,
    object: "response",
    created_at: response.createdAt,
    completed_at: ending?.status === "completed" ? response.endedAt : null,
    status: ending?.status ?? "in_progress",
    error: ending?.status === "failed" ? ending.error : null,
    incomplete_details:
      ending?.status === "incomplete"
        ? { reason: ending.reason === "content_filter" ? ending.reason : "max_output_tokens" }
        : null,
    ...renderSettings(response.settings as Settings),
    output: await renderItems(view, response.output),
    usage: usage && renderUsage(usage),
  };
}
