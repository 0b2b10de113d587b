import { z } from "@hono/zod-openapi";
import type { LoopRequest } from "../../../model/conversation.js";
import { JsonSchema } from "../../../model/json-schema.js";
import { Metadata } from "../../vector-stores/schemas.js";
import type { ResponseRequest } from "../request.js";
import { givenItems, Input } from "./input.js";
import { offerOf, Tool, ToolChoice } from "./tools.js";

/** Chat servers have no common parameter for it. */
const VERBOSITY = { low: "Keep your answers brief.", medium: "", high: "Give thorough, detailed answers." };

function unsupported(instead: string) {
  return z.null(`it is not supported; ${instead}`).optional();
}

/** Clients send null for what they leave out. */
function defaulted<Schema extends z.ZodType>(schema: Schema, fallback: z.output<Schema>) {
  return schema.nullish().transform((value) => value ?? fallback);
}

/** All but the first three ask for more about kinds of item that no response here has. */
export const Include = z.enum(
  [
    "code_interpreter_call.outputs",
    "file_search_call.results",
    "message.input_image.image_url",
    "reasoning.encrypted_content",
    "web_search_call.results",
    "web_search_call.action.sources",
    "computer_call_output.output.image_url",
  ],
  "it is not supported",
);
export type Include = z.infer<typeof Include>;

const Format = z.discriminatedUnion("type", [
  z.object({ type: z.enum(["text", "json_object"]) }),
  z.object({
    type: z.literal("json_schema"),
    name: z.string(),
    description: z.string().optional(),
    schema: JsonSchema,
    strict: z.boolean().nullish(),
  }),
]);

const Summary = z.literal("auto", "no summaries are made, so expected 'auto'").nullish();

/** The parameters that a response repeats. */
export const Settings = z.object({
  model: z.string().min(1),
  instructions: z.string().nullable().default(null),
  previous_response_id: z.string().nullable().default(null),
  tools: defaulted(z.array(Tool).max(128), []),
  tool_choice: defaulted(ToolChoice, "auto"),
  parallel_tool_calls: defaulted(z.boolean(), true),
  temperature: z.number().min(0).max(2).nullable().default(null),
  top_p: z.number().min(0).max(1).nullable().default(null),
  max_output_tokens: z.int().min(16).nullable().default(null),
  text: defaulted(
    z.strictObject({
      format: Format.default({ type: "text" }),
      verbosity: z.enum(["low", "medium", "high"]).nullish(),
    }),
    { format: { type: "text" } },
  ),
  reasoning: z
    .strictObject({
      effort: z.enum(["none", "minimal", "low", "medium", "high", "xhigh", "max"]).nullish(),
      summary: Summary,
      generate_summary: Summary,
      mode: z.literal("standard").optional(),
      context: z.literal("auto").nullish(),
    })
    .nullable()
    .default(null),
  truncation: defaulted(z.enum(["auto", "disabled"]), "auto"),
  store: defaulted(z.boolean(), true),
  background: defaulted(z.boolean(), false),
  metadata: defaulted(Metadata, {}),
  user: defaulted(z.string().optional(), undefined),
  safety_identifier: z.string().max(64).nullish(),
  prompt_cache_key: z.string().nullish(),
  service_tier: z.enum(["auto", "default"]).nullish(),
});
export type Settings = z.infer<typeof Settings>;

export const CreateResponse = z
  .strictObject({
    ...Settings.shape,
    input: Input.optional(),
    include: defaulted(z.array(Include), []),
    stream: z.boolean().nullish(),
    stream_options: z.strictObject({ include_obfuscation: z.literal(false).optional() }).nullish(),
    top_logprobs: z.literal(0, "log probabilities are not supported").nullish(),
    prompt_cache_retention: z.literal("in_memory", "the model's server decides what it caches").nullish(),
    prompt_cache_options: unsupported("the model's server decides what it caches"),
    conversation: unsupported("use 'previous_response_id'"),
    prompt: unsupported("send 'instructions'"),
    moderation: unsupported("leave it out"),
    context_management: unsupported("the oldest turns are dropped to fit"),
    max_tool_calls: unsupported("the service has --max-tool-rounds"),
  })
  .refine(({ background, store }) => store || !background, { path: ["background"], error: "it needs 'store'" })
  .openapi("CreateResponse");

function responseFormatOf(format: z.infer<typeof Format>): LoopRequest["responseFormat"] {
  if (format.type !== "json_schema") return format.type === "text" ? undefined : { type: format.type };
  const { type, ...json_schema } = format;
  return { type, json_schema };
}

/** `model` is the one that will answer. */
export function requestOf(tenant: string, model: string, body: z.infer<typeof CreateResponse>): ResponseRequest {
  const { container, search, ...offer } = offerOf(body.tools, body.tool_choice);
  return {
    tenant,
    input: body.input?.flatMap(givenItems) ?? [],
    previousId: body.previous_response_id ?? undefined,
    container,
    search,
    loop: {
      ...offer,
      model,
      instructions: [body.instructions, VERBOSITY[body.text.verbosity ?? "medium"]].filter(Boolean).join("\n\n"),
      parallelToolCalls: body.parallel_tool_calls,
      temperature: body.temperature ?? undefined,
      topP: body.top_p ?? undefined,
      reasoningEffort: body.reasoning?.effort ?? undefined,
      responseFormat: responseFormatOf(body.text.format),
      maxCompletionTokens: body.max_output_tokens ?? undefined,
      isLive: body.stream === true,
    },
    mayTruncate: body.truncation === "auto",
    isStored: body.store,
    isBackground: body.background,
    settings: Settings.parse({ ...body, model }),
  };
}
