import { z } from "@hono/zod-openapi";
import type { LoopRequest } from "../../../model/conversation.js";
import type { ResponseRequest } from "../request.js";
import { givenItems, Input } from "./input.js";
import { defaulted, type Format, Settings } from "./settings.js";
import { offerOf } from "./tools.js";

/** Chat servers have no common parameter for it. */
const VERBOSITY = { low: "Keep your answers brief.", medium: "", high: "Give thorough, detailed answers." };

function unsupported(instead: string) {
  return z.null(`it is not supported; ${instead}`).optional();
}

const ignored = z.unknown().optional().describe("A hint, which is accepted and ignored.");

/** All but the first four ask for more about kinds of item that no response here has. */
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

const includes = z.preprocess((value) => [value].flat(), z.array(Include)).optional();
export const IncludeQuery = z.object({ include: includes, "include[]": includes });

/** A client that has nothing stored can get the model's state back to it only by carrying it. */
export function includesOf(asked: z.infer<typeof IncludeQuery> & { store?: boolean }): Include[] {
  const named = asked.include ?? asked["include[]"] ?? [];
  return asked.store === false ? [...named, "reasoning.encrypted_content"] : named;
}

const Fields = z.strictObject({
  ...Settings.shape,
  input: Input.nullish(),
  include: defaulted(z.array(Include), []),
  stream: z.boolean().nullish(),
  prompt_cache_options: z.object({ prewarm: z.boolean().nullish() }).nullish(),
  prompt: unsupported("send 'instructions'"),
  moderation: unsupported("leave it out"),
  // These say how OpenAI should serve a request, and nothing about its answer.
  stream_options: ignored,
  prompt_cache_retention: ignored,
  context_management: ignored,
  access_programs: ignored,
  background_options: ignored,
  storage_routing: ignored,
  client_metadata: ignored,
  personality: ignored,
  image: ignored,
});

const hasOneHistory = (body: Pick<Settings, "conversation" | "previous_response_id">) =>
  !body.conversation || !body.previous_response_id;
const TWO_HISTORIES = { path: ["conversation"], error: "it cannot be used with 'previous_response_id'" };

export const CreateResponse = Fields.refine(hasOneHistory, TWO_HISTORIES)
  .refine(({ background, store }) => store || !background, { path: ["background"], error: "it needs 'store'" })
  .openapi("CreateResponse");

export const CompactResponse = Fields.refine(hasOneHistory, TWO_HISTORIES).openapi("CompactResponse");

export const CountTokens = Fields.extend({ model: defaulted(z.string().min(1), "any") })
  .refine(hasOneHistory, TWO_HISTORIES)
  .openapi("CountTokens");

function responseFormatOf(format: z.infer<typeof Format>): LoopRequest["responseFormat"] {
  if (format.type !== "json_schema") return format.type === "text" ? undefined : { type: format.type };
  const { type, description, ...rest } = format;
  return { type, json_schema: { ...rest, description: description ?? undefined } };
}

/** `model` is the one that will answer. */
export function requestOf(tenant: string, model: string, body: z.infer<typeof Fields>): ResponseRequest {
  const { effort, summary, generate_summary, context } = body.reasoning ?? {};
  const { container, search, ...offer } = offerOf(body.tools, body.tool_choice);
  return {
    tenant,
    input: body.input?.flatMap(givenItems) ?? [],
    previousId: body.previous_response_id ?? undefined,
    conversationId: body.conversation?.id,
    container,
    search,
    loop: {
      ...offer,
      model,
      instructions: [body.instructions, VERBOSITY[body.text.verbosity ?? "medium"]].filter(Boolean).join("\n\n"),
      parallelToolCalls: body.parallel_tool_calls,
      temperature: body.temperature ?? undefined,
      topP: body.top_p ?? undefined,
      presencePenalty: body.presence_penalty ?? undefined,
      frequencyPenalty: body.frequency_penalty ?? undefined,
      verbosity: body.text.verbosity,
      reasoningEffort: effort ?? undefined,
      reasoningSummary: summary ?? generate_summary ?? undefined,
      reasoningContext: context === "auto" ? undefined : (context ?? undefined),
      maxToolCalls: body.max_tool_calls ?? undefined,
      responseFormat: responseFormatOf(body.text.format),
      maxCompletionTokens: body.max_output_tokens ?? undefined,
      keepsAllTurns: body.truncation === "disabled",
      isLive: body.stream === true,
    },
    isAnswered: !body.prompt_cache_options?.prewarm,
    showsState: includesOf(body).includes("reasoning.encrypted_content"),
    isStored: body.store,
    isBackground: body.background,
    settings: Settings.parse({ ...body, model }),
  };
}
