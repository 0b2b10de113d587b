import { z } from "@hono/zod-openapi";
import { ThreadboxError } from "../../../errors.js";
import type { ToolChoice as LoopChoice } from "../../../model/conversation.js";
import { JsonSchema } from "../../../model/json-schema.js";
import { Filter } from "../../../retrieval/filters.js";
import { MemoryLimit } from "../../containers/containers.js";
import { NetworkPolicy } from "../../containers/schemas.js";
import type { ResponseRequest } from "../request.js";

const allowed_callers = z
  .array(z.string())
  .refine((callers) => callers.includes("direct"), "only the model itself calls tools here, so it must hold 'direct'")
  .nullish();
const weight = z.number().min(0);

export const Tool = z.discriminatedUnion(
  "type",
  [
    z.strictObject({
      type: z.literal("function"),
      name: z.string().regex(/^[\w-]{1,64}$/),
      description: z.string().nullish(),
      parameters: JsonSchema.nullable().default(null),
      strict: z.boolean().nullable().default(null),
      // Every tool is loaded at once, and the model sees outputs as they come.
      defer_loading: z.boolean().nullish(),
      output_schema: JsonSchema.nullish(),
      allowed_callers,
    }),
    z.strictObject({
      type: z.literal("code_interpreter"),
      container: z
        .union(
          [
            z.string(),
            z.strictObject({
              type: z.literal("auto"),
              file_ids: z.array(z.string()).max(50).optional(),
              memory_limit: MemoryLimit.nullish(),
              network_policy: NetworkPolicy.optional(),
            }),
          ],
          "expected a container's id, or {type: 'auto'} with up to 50 file_ids, a memory_limit such as '1g', and no network",
        )
        .default({ type: "auto" }),
      allowed_callers,
    }),
    z.strictObject({
      type: z.literal("file_search"),
      vector_store_ids: z.array(z.string()).min(1).max(16),
      max_num_results: z.int().min(1).max(50).optional(),
      filters: Filter.nullish(),
      ranking_options: z
        .strictObject({
          ranker: z.string().max(64).optional(),
          score_threshold: z.number().min(0).max(1).optional(),
          hybrid_search: z
            .strictObject({ embedding_weight: weight, text_weight: weight })
            .refine((weights) => weights.embedding_weight + weights.text_weight > 0, "one weight must be above 0")
            .optional(),
        })
        .optional(),
    }),
  ],
  "the tools here are 'function', 'code_interpreter' and 'file_search'",
);
type Tool = z.infer<typeof Tool>;

const NamedTool = z.union([
  z.object({ type: z.literal("function"), name: z.string() }),
  z.object({ type: z.enum(["code_interpreter", "file_search"]) }),
]);

export const ToolChoice = z.union(
  [
    z.enum(["auto", "none", "required"]),
    NamedTool,
    z.object({
      type: z.literal("allowed_tools"),
      mode: z.enum(["auto", "none", "required"]).default("auto"),
      tools: z.array(NamedTool).max(128),
    }),
  ],
  "expected 'auto', 'none', 'required', one of the tools, or 'allowed_tools'",
);
type ToolChoice = z.infer<typeof ToolChoice>;

function nameOf(tool: z.infer<typeof NamedTool>): string {
  return tool.type === "function" ? `function ${tool.name}` : tool.type;
}

function loopChoice(choice: ToolChoice): LoopChoice {
  if (typeof choice === "string" || choice.type === "function") return choice;
  if (choice.type === "allowed_tools") return choice.mode;
  return { type: choice.type === "code_interpreter" ? "code" : "search" };
}

function searchOf(tool: Extract<Tool, { type: "file_search" }>): ResponseRequest["search"] {
  const { score_threshold, hybrid_search: hybrid } = tool.ranking_options ?? {};
  const weights = hybrid && { text: hybrid.text_weight, embedding: hybrid.embedding_weight };
  return {
    storeIds: tool.vector_store_ids,
    limit: tool.max_num_results,
    filter: tool.filters,
    scoreThreshold: score_threshold,
    weights,
  };
}

/** What the model is offered. */
export function offerOf(all: Tool[], choice: ToolChoice) {
  const allowed = typeof choice === "object" && choice.type === "allowed_tools" ? choice.tools : all;
  const names = new Set(allowed.map(nameOf));
  const tools = all.filter((tool) => names.has(nameOf(tool)));
  if (new Set(tools.map(nameOf)).size < names.size) {
    const message = "'tool_choice' allows a tool that is not in 'tools'.";
    throw new ThreadboxError("invalid_request", message, { param: "tool_choice" });
  }
  const [code, ...moreCode] = tools.filter((tool) => tool.type === "code_interpreter");
  const [search, ...moreSearch] = tools.filter((tool) => tool.type === "file_search");
  if (moreCode.length + moreSearch.length > 0) {
    throw new ThreadboxError("invalid_request", "'tools' may have 'code_interpreter' and 'file_search' once each.", {
      param: "tools",
    });
  }
  const given = code?.container;
  const functions = tools
    .filter((tool) => tool.type === "function")
    .map(({ name, description, parameters, strict }) => ({
      name,
      description: description ?? undefined,
      parameters: parameters ?? { type: "object", properties: {} },
      strict: strict ?? undefined,
    }));
  return {
    container:
      typeof given === "object" ? { fileIds: given.file_ids, memoryLimit: given.memory_limit ?? undefined } : given,
    search: search && searchOf(search),
    functions,
    toolChoice: loopChoice(choice),
  };
}
