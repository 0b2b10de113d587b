import type { CodeTool, LoopRequest } from "../../../model/conversation.js";
import { openSearch } from "../../../model/search-tool.js";
import { unlessAborted } from "../../../model/waiting.js";
import { now } from "../../../store/schema.js";
import type { FileUse } from "../linked-files.js";
import type { AssistantsContext } from "../resources.js";
import { functionsOf, hasCode, isSearch, loopToolChoice, searchOptionsOf } from "../settings.js";
import { readThread } from "../thread-records.js";
import { readHistory } from "./history.js";
import { type Run, threadOf } from "./records.js";

export interface RequestOptions extends Pick<LoopRequest, "isLive" | "signal"> {
  contextTokens: number;
  /** Whether the run goes on after tool outputs. */
  isResumed: boolean;
}

async function openCode(
  { store, interpreter }: AssistantsContext,
  run: Run,
  uses: FileUse[],
  signal: AbortSignal,
): Promise<CodeTool> {
  const wanted = uses.filter(({ forCode }) => forCode).map(({ id }) => id);
  // One of the assistant's may have been deleted since the run began.
  const existing = await store.db
    .selectFrom("files")
    .select("id")
    .where("id", "in", wanted)
    .where((eb) => eb("expires_at", "is", null).or("expires_at", ">", now()))
    .execute();
  const exists = new Set(existing.map(({ id }) => id));
  const ids = wanted.filter((id) => exists.has(id));
  const thread = threadOf(run);
  const paths = ids.length > 0 ? await unlessAborted(interpreter.attach(thread, ids), signal) : undefined;
  return { thread, attached: ids.flatMap((id) => paths?.get(id) ?? []), runId: run.id, assistantId: run.assistant_id };
}

/** Readies a run's files, and says what the model loop has to do for it. */
export async function loopRequestFor(
  context: AssistantsContext,
  run: Run,
  options: RequestOptions,
): Promise<LoopRequest> {
  const { contextTokens, isResumed, isLive, signal } = options;
  const { tenant, settings } = run;
  const { tools, tool_choice, response_format, max_prompt_tokens, max_completion_tokens } = settings;
  const thread = await readThread(context.store.db, threadOf(run));
  const ofThread = thread.files.map(({ id, for_code, for_search }) => ({
    id,
    forCode: !!for_code,
    forSearch: !!for_search,
  }));
  const uses = [...settings.files, ...ofThread];
  const scope = {
    tenant,
    storeIds: [settings.storeId, thread.vector_store_id].filter((id) => id !== null),
    fileIds: uses.filter(({ forSearch }) => forSearch).map(({ id }) => id),
  };
  const { max_num_results, ranking_options } = searchOptionsOf(tools);
  const searchOptions = {
    promptTokens: Math.min(contextTokens, max_prompt_tokens ?? contextTokens),
    maxResults: max_num_results,
    scoreThreshold: ranking_options?.score_threshold,
    signal,
  };
  return {
    tenant,
    model: settings.model,
    instructions: settings.instructions,
    turns: await readHistory(context.store.db, run, contextTokens),
    code: hasCode(tools) ? await openCode(context, run, uses, signal) : undefined,
    search: tools.some(isSearch) ? await openSearch(context.retrieval, scope, searchOptions) : undefined,
    functions: functionsOf(tools),
    toolChoice: tool_choice && !isResumed ? loopToolChoice(tool_choice) : undefined,
    parallelToolCalls: settings.parallel_tool_calls ?? undefined,
    temperature: settings.temperature ?? undefined,
    topP: settings.top_p ?? undefined,
    reasoningEffort: settings.reasoning_effort ?? undefined,
    responseFormat: typeof response_format === "object" ? (response_format ?? undefined) : undefined,
    maxPromptTokens: max_prompt_tokens ? max_prompt_tokens - run.prompt_tokens : undefined,
    maxCompletionTokens: max_completion_tokens ? max_completion_tokens - run.completion_tokens : undefined,
    isLive,
    signal,
  };
}
