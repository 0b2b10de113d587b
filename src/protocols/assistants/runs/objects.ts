import { z } from "@hono/zod-openapi";
import { Output } from "../../../interpreter/cells/step.js";
import type { Call } from "../../../model/conversation.js";
import { idsOf, renderFormat, renderTool, SEARCH_TYPE, time, v1FileIds } from "../objects.js";
import {
  isSearch,
  Metadata,
  RankingOptions,
  ResponseFormat,
  searchOptionsOf,
  Tool,
  ToolChoice,
  Truncation,
} from "../settings.js";
import { type Dialect, RUN_STATUSES, STEP_STATUSES } from "../tables.js";
import type { Run, RunStep } from "./records.js";

const id = z.string();
const Usage = z.object({ prompt_tokens: z.int(), completion_tokens: z.int(), total_tokens: z.int() }).nullable();
const Called = z.object({ name: z.string(), arguments: z.string() });
const ends = { completed_at: time, cancelled_at: time, failed_at: time, expires_at: time };

export const RunObject = z
  .object({
    id,
    object: z.literal("thread.run"),
    created_at: z.int(),
    thread_id: id,
    assistant_id: id,
    status: z.enum(RUN_STATUSES),
    required_action: z
      .object({
        type: z.literal("submit_tool_outputs"),
        submit_tool_outputs: z.object({
          tool_calls: z.array(z.object({ id, type: z.literal("function"), function: Called })),
        }),
      })
      .nullable(),
    last_error: z
      .object({ code: z.enum(["server_error", "rate_limit_exceeded", "invalid_prompt"]), message: z.string() })
      .nullable(),
    started_at: time,
    ...ends,
    incomplete_details: z.object({ reason: z.enum(["max_completion_tokens", "max_prompt_tokens"]) }).nullable(),
    model: z.string(),
    instructions: z.string(),
    tools: z.array(Tool),
    file_ids: v1FileIds,
    metadata: Metadata,
    usage: Usage,
    temperature: z.number().nullable(),
    top_p: z.number().nullable(),
    max_prompt_tokens: z.int().nullable(),
    max_completion_tokens: z.int().nullable(),
    truncation_strategy: Truncation,
    tool_choice: ToolChoice,
    parallel_tool_calls: z.boolean().optional().describe("In v2 only."),
    response_format: ResponseFormat,
  })
  .openapi("Run");
export type RunObject = z.infer<typeof RunObject>;

function renderUsage({ finished_at, prompt_tokens, completion_tokens }: Run | RunStep): z.infer<typeof Usage> {
  return finished_at === null
    ? null
    : { prompt_tokens, completion_tokens, total_tokens: prompt_tokens + completion_tokens };
}

function renderEnds(status: string, finished_at: number | null, expires_at: number) {
  const as = (...statuses: string[]): number | null => (statuses.includes(status) ? finished_at : null);
  return {
    completed_at: as("completed", "incomplete"),
    cancelled_at: as("cancelled"),
    failed_at: as("failed"),
    expires_at: finished_at === null || status === "expired" ? expires_at : null,
  };
}

function renderChoice(choice: ToolChoice, dialect: Dialect): ToolChoice {
  if (typeof choice === "object") return isSearch(choice) ? { type: SEARCH_TYPE[dialect] } : choice;
  return dialect === "v1" && choice === "required" ? "auto" : choice;
}

export function renderRun(run: Run, dialect: Dialect): RunObject {
  const { settings, awaited_calls, incomplete_reason: reason } = run;
  const tool_calls = awaited_calls?.map(({ id, name, arguments: given }) => ({
    id,
    type: "function" as const,
    function: { name, arguments: given },
  }));
  return {
    id: run.id,
    object: "thread.run",
    created_at: run.created_at,
    thread_id: run.thread_id,
    assistant_id: run.assistant_id,
    // v1 has no such status, and its clients would poll for ever.
    status: dialect === "v1" && run.status === "incomplete" ? "completed" : run.status,
    required_action: tool_calls ? { type: "submit_tool_outputs", submit_tool_outputs: { tool_calls } } : null,
    last_error: run.last_error,
    started_at: run.started_at,
    ...renderEnds(run.status, run.finished_at, run.expires_at),
    incomplete_details: reason && { reason },
    model: settings.model,
    instructions: settings.instructions,
    tools: settings.tools.map((tool) => renderTool(tool, dialect)),
    file_ids: dialect === "v1" ? [...new Set(idsOf(settings.files))] : undefined,
    metadata: run.metadata,
    usage: renderUsage(run),
    temperature: settings.temperature ?? null,
    top_p: settings.top_p ?? null,
    max_prompt_tokens: settings.max_prompt_tokens ?? null,
    max_completion_tokens: settings.max_completion_tokens ?? null,
    truncation_strategy: { type: "auto", last_messages: null, ...settings.truncation_strategy },
    tool_choice: renderChoice(settings.tool_choice ?? "auto", dialect),
    parallel_tool_calls: dialect === "v2" ? (settings.parallel_tool_calls ?? true) : undefined,
    response_format: renderFormat(settings.response_format, dialect),
  };
}

/** The event that announces a run, in a stream or a webhook. */
export function runEvent(run: Run, dialect: Dialect, isNew = false): { type: string; data: RunObject } {
  const data = renderRun(run, dialect);
  return { type: `thread.run.${isNew ? "created" : data.status}`, data };
}

const SearchResult = z.object({
  file_id: id,
  file_name: z.string(),
  score: z.number(),
  content: z.array(z.object({ type: z.literal("text"), text: z.string() })).optional(),
});

const ToolCall = z.discriminatedUnion("type", [
  z.object({
    id,
    type: z.literal("code_interpreter"),
    code_interpreter: z.object({ input: z.string(), outputs: z.array(Output) }),
  }),
  z.object({ id, type: z.literal("function"), function: Called.extend({ output: z.string().nullable() }) }),
  z.object({ id, type: z.literal("retrieval"), retrieval: z.object({}) }),
  z.object({
    id,
    type: z.literal("file_search"),
    file_search: z.object({ ranking_options: RankingOptions.optional(), results: z.array(SearchResult).optional() }),
  }),
]);

export const RunStepObject = z
  .object({
    id,
    object: z.literal("thread.run.step"),
    created_at: z.int(),
    assistant_id: id,
    thread_id: id,
    run_id: id,
    type: z.enum(["message_creation", "tool_calls"]),
    status: z.enum(STEP_STATUSES),
    step_details: z.discriminatedUnion("type", [
      z.object({ type: z.literal("message_creation"), message_creation: z.object({ message_id: id }) }),
      z.object({ type: z.literal("tool_calls"), tool_calls: z.array(ToolCall) }),
    ]),
    last_error: z.object({ code: z.enum(["server_error", "rate_limit_exceeded"]), message: z.string() }).nullable(),
    ...ends,
    expired_at: time,
    metadata: Metadata,
    usage: Usage,
  })
  .openapi("RunStep");
export type RunStepObject = z.infer<typeof RunStepObject>;

export interface StepView {
  dialect: Dialect;
  /** Whether search results come with their text. */
  withContent: boolean;
}

/** Without `run`, a search is shown as it begins. */
export function renderCall(call: Call, { dialect, withContent }: StepView, run?: Run): z.infer<typeof ToolCall> {
  const { id } = call;
  if (call.type === "code")
    return { id, type: "code_interpreter", code_interpreter: { input: call.code, outputs: call.outputs } };
  if (call.type === "function") {
    return { id, type: "function", function: { name: call.name, arguments: call.arguments, output: call.output } };
  }
  if (dialect === "v1") return { id, type: "retrieval", retrieval: {} };
  if (!run) return { id, type: "file_search", file_search: {} };
  const results = call.results.map(({ fileId, filename, score = 0, text }) => ({
    file_id: fileId,
    file_name: filename,
    score,
    content: withContent ? [{ type: "text" as const, text }] : undefined,
  }));
  const ranking_options = searchOptionsOf(run.settings.tools).ranking_options ?? RankingOptions.parse({});
  return { id, type: "file_search", file_search: { ranking_options, results } };
}

export function renderStep(run: Run, step: RunStep, view: StepView): RunStepObject {
  const { status, finished_at, message_id } = step;
  const tool_calls = step.calls.flatMap((call) => (call.type === "rejected" ? [] : [renderCall(call, view, run)]));
  const error = status === "failed" ? run.last_error : null;
  return {
    id: step.id,
    object: "thread.run.step",
    created_at: step.created_at,
    assistant_id: run.assistant_id,
    thread_id: run.thread_id,
    run_id: run.id,
    type: message_id ? "message_creation" : "tool_calls",
    status,
    step_details: message_id
      ? { type: "message_creation", message_creation: { message_id } }
      : { type: "tool_calls", tool_calls },
    last_error: error && {
      code: error.code === "invalid_prompt" ? "server_error" : error.code,
      message: error.message,
    },
    ...renderEnds(status, finished_at, run.expires_at),
    expired_at: status === "expired" ? finished_at : null,
    metadata: {},
    usage: renderUsage(step),
  };
}
