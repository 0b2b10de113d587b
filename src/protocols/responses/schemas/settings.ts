import { z } from "@hono/zod-openapi";
import { JsonSchema } from "../../../model/json-schema.js";
import { Metadata } from "../../vector-stores/schemas.js";
import { Tool, ToolChoice } from "./tools.js";

/** Clients send null for what they leave out. */
export function defaulted<Schema extends z.ZodType>(schema: Schema, fallback: z.output<Schema>) {
  return schema.nullish().transform((value) => value ?? fallback);
}

export const Format = z.discriminatedUnion("type", [
  z.object({ type: z.enum(["text", "json_object"]) }),
  z.object({
    type: z.literal("json_schema"),
    name: z.string(),
    description: z.string().nullish(),
    schema: JsonSchema,
    strict: z.boolean().nullish(),
  }),
]);

const Summary = z.enum(["auto", "concise", "detailed"]).nullish();
const Penalty = z.number().min(-2).max(2).nullable().default(null);

/** The parameters that a response repeats. */
export const Settings = z.object({
  model: z.string().min(1),
  instructions: z.string().nullable().default(null),
  previous_response_id: z.string().nullable().default(null),
  conversation: z.preprocess((id) => (typeof id === "string" ? { id } : id), z.object({ id: z.string() }).nullish()),
  tools: defaulted(z.array(Tool).max(128), []),
  tool_choice: defaulted(ToolChoice, "auto"),
  parallel_tool_calls: defaulted(z.boolean(), true),
  max_tool_calls: z.int().min(0).nullable().default(null),
  temperature: z.number().min(0).max(2).nullable().default(null),
  top_p: z.number().min(0).max(1).nullable().default(null),
  presence_penalty: Penalty,
  frequency_penalty: Penalty,
  top_logprobs: defaulted(z.literal(0, "log probabilities are not supported"), 0),
  max_output_tokens: z.int().min(16).nullable().default(null),
  text: defaulted(
    z.strictObject({
      format: defaulted(Format, { type: "text" }),
      verbosity: defaulted(z.enum(["low", "medium", "high"]).optional(), undefined),
    }),
    { format: { type: "text" }, verbosity: undefined },
  ),
  // Whatever else it holds can only tune how the model thinks.
  reasoning: z
    .object({
      effort: z.enum(["none", "minimal", "low", "medium", "high", "xhigh", "max"]).nullish(),
      summary: Summary,
      generate_summary: Summary,
      mode: z.string().max(64).nullish(),
      context: z.enum(["auto", "current_turn", "all_turns"]).nullish(),
    })
    .nullable()
    .default(null),
  truncation: defaulted(z.enum(["auto", "disabled"]), "auto"),
  store: defaulted(z.boolean(), true),
  background: defaulted(z.boolean(), false),
  metadata: defaulted(Metadata, {}),
  user: defaulted(z.string().optional(), undefined),
  safety_identifier: z.string().max(64).nullable().default(null),
  prompt_cache_key: z.string().nullable().default(null),
  service_tier: z.string().max(64).nullish(),
});
export type Settings = z.infer<typeof Settings>;

/** Open Responses wants every field present, and a number where OpenAI has a default. Older records lack some. */
export function renderSettings(settings: Settings): Settings {
  const { text, reasoning, tools } = settings;
  const { format } = text;
  // A response stored in format 5 has no penalties, and goes on saying null where it did.
  const unset = settings.presence_penalty === undefined ? null : 1;
  return {
    ...settings,
    tools: tools.map((tool) => (tool.type === "function" ? { description: null, ...tool } : tool)),
    max_tool_calls: settings.max_tool_calls ?? null,
    temperature: settings.temperature ?? unset,
    top_p: settings.top_p ?? unset,
    presence_penalty: settings.presence_penalty ?? 0,
    frequency_penalty: settings.frequency_penalty ?? 0,
    top_logprobs: 0,
    text: {
      format: format.type === "json_schema" ? { description: null, ...format, strict: format.strict ?? false } : format,
      verbosity: text.verbosity ?? undefined,
    },
    reasoning: reasoning && { effort: null, summary: null, ...reasoning },
    safety_identifier: settings.safety_identifier ?? null,
    prompt_cache_key: settings.prompt_cache_key ?? null,
    // It says which tier served, and there is one.
    service_tier: "default",
  };
}
