// What an assistant or a run can be set to, in v2's spelling, which is also how it is stored.
import { z } from "zod";
import type { ToolChoice as LoopToolChoice } from "../../model/conversation.js";
import { JsonSchema } from "../../model/json-schema.js";
import { checkTools } from "../../model/tools.js";

const MAX_TOOLS = 128;

/** The pairs are counted before they are checked, which would take long if there were very many. */
export const Metadata = z.preprocess(
  (pairs, context) => {
    if (typeof pairs === "object" && Object.keys(pairs ?? {}).length > 16)
      context.addIssue("expected at most 16 pairs");
    return pairs;
  },
  z.record(z.string().max(64), z.string().max(512)),
);
export type Metadata = z.infer<typeof Metadata>;

const name = z.string().regex(/^[\w-]{1,64}$/, "expected 1 to 64 letters, digits, _ or -");
const described = { name, description: z.string().optional(), strict: z.boolean().nullish() };

export const RankingOptions = z.object({
  ranker: z.enum(["auto", "default_2024_08_21"]).default("auto"),
  score_threshold: z.number().min(0).max(1).default(0),
});

const SearchOptions = z.object({
  max_num_results: z.int().min(1).max(50).optional(),
  ranking_options: RankingOptions.optional(),
});

/** `retrieval` is v1's name for `file_search`. */
export const Tool = z
  .discriminatedUnion("type", [
    z.object({ type: z.literal("code_interpreter") }),
    z.object({ type: z.literal("file_search"), file_search: SearchOptions.optional() }),
    z.object({ type: z.literal("retrieval") }),
    z.object({ type: z.literal("function"), function: z.object({ ...described, parameters: JsonSchema.optional() }) }),
  ])
  .meta({ id: "AssistantTool" });
export type Tool = z.infer<typeof Tool>;

export const ToolChoice = z.union([
  z.enum(["none", "auto", "required"]),
  z.object({ type: z.enum(["code_interpreter", "file_search", "retrieval"]) }),
  z.object({ type: z.literal("function"), function: z.object({ name }) }),
]);
export type ToolChoice = z.infer<typeof ToolChoice>;

export const ResponseFormat = z.union([
  z.enum(["auto", "none"]),
  z.object({ type: z.literal("text") }),
  z.object({ type: z.literal("json_object") }),
  z.object({ type: z.literal("json_schema"), json_schema: z.object({ ...described, schema: JsonSchema.optional() }) }),
]);
export type ResponseFormat = z.infer<typeof ResponseFormat>;

export const Truncation = z
  .object({ type: z.enum(["auto", "last_messages"]), last_messages: z.int().min(1).nullish() })
  .refine(({ type, last_messages }) => type === "auto" || last_messages, "expected a number in 'last_messages'");
export type Truncation = z.infer<typeof Truncation>;

/** What a run takes from its assistant, unless it says otherwise. */
export const ModelChoices = z.object({
  model: z.string().min(1).max(256),
  instructions: z.string().max(256_000).nullish(),
  tools: z.array(Tool).max(MAX_TOOLS).nullish(),
  temperature: z.number().min(0).max(2).nullish(),
  top_p: z.number().min(0).max(1).nullish(),
  response_format: ResponseFormat.nullish(),
  reasoning_effort: z.enum(["none", "minimal", "low", "medium", "high", "xhigh", "max"]).nullish(),
});
export type ModelChoices = z.infer<typeof ModelChoices>;

export function isSearch({ type }: { type: string }): boolean {
  return type === "file_search" || type === "retrieval";
}

export function functionsOf(tools: Tool[]) {
  return tools.flatMap((tool) => (tool.type === "function" ? [tool.function] : []));
}

export function hasCode(tools: { type: string }[]): boolean {
  return tools.some(({ type }) => type === "code_interpreter");
}

export function searchOptionsOf(tools: Tool[]): z.infer<typeof SearchOptions> {
  return tools.find((tool) => tool.type === "file_search")?.file_search ?? {};
}

export function loopToolChoice(choice: ToolChoice): LoopToolChoice {
  if (typeof choice === "string") return choice;
  if (choice.type === "function") return { type: "function", name: choice.function.name };
  return { type: isSearch(choice) ? "search" : "code" };
}

export function checkToolSettings(tools: Tool[], choice: ToolChoice = "auto"): void {
  const functions = functionsOf(tools).map((definition) => definition.name);
  checkTools({ code: hasCode(tools), search: tools.some(isSearch), functions }, loopToolChoice(choice));
}
