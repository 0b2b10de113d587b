import { ThreadboxError } from "../../errors.js";
import { estimateTokens, fitsWhole } from "../../model/fitting.js";
import { checkTools } from "../../model/tools.js";
import { type History, NO_HISTORY, readConversation, readResponses } from "./history.js";
import { InputReader } from "./input-reader.js";
import { containerIdIn, type Item } from "./items.js";
import type { ResponseRequest, ResponsesContext } from "./request.js";
import { openSearchTool } from "./tools.js";
import { checkComplete, type Dialogue, dialogueOf } from "./turns.js";

/** All that a request gives the model to read. */
export interface Prompt extends Dialogue {
  history: History;
  input: Item[];
}

function historyOf({ store }: ResponsesContext, request: ResponseRequest): History | Promise<History> {
  const { tenant, conversationId, previousId, unstoredHistory } = request;
  if (conversationId !== undefined) return readConversation(store.db, tenant, conversationId);
  return unstoredHistory ?? (previousId ? readResponses(store.db, tenant, previousId) : NO_HISTORY);
}

/** `signal` gives up the wait for files to be read. */
export async function readPrompt(
  context: ResponsesContext,
  request: ResponseRequest,
  signal: AbortSignal,
  { isForSummary = false } = {},
): Promise<Prompt> {
  const { tenant, container, loop } = request;
  const history = await historyOf(context, request);
  const window = await context.model.contextTokens(tenant, loop.model);
  const reader = new InputReader(context, tenant, signal);
  const input = await reader.read(request.input, new Set(history.items.map(({ id }) => id)));
  // A request for a summary names no tools, so only the items show whether the files were the interpreter's.
  const hasInterpreter = isForSummary
    ? Boolean(history.containerId ?? containerIdIn([...history.items, ...input]))
    : container !== undefined;
  const room = { hasInterpreter, mayBeUnread: hasInterpreter || isForSummary, tokens: window / 2 };
  await reader.describeFiles(input, history.items, room);
  return { history, input, ...dialogueOf(history.items, input) };
}

export function checkToolChoice({ container, search, loop }: ResponseRequest): void {
  const functions = loop.functions?.map(({ name }) => name) ?? [];
  checkTools({ code: container !== undefined, search: !!search, functions }, loop.toolChoice);
}

/** Refuses a prompt that the model cannot answer as it is. */
export async function checkPrompt(
  { model }: ResponsesContext,
  request: ResponseRequest,
  prompt: Prompt,
): Promise<void> {
  checkComplete(prompt);
  if (!request.loop.keepsAllTurns) return;
  const instructions = estimateTokens([request.loop.instructions, ...prompt.system].join(""));
  // The rest is for the tools and the reply.
  const room = 0.75 * (await model.contextTokens(request.tenant, request.loop.model)) - instructions;
  if (await fitsWhole(prompt.turns, room)) return;
  const message = "The conversation does not fit in the model's context, and 'truncation' is 'disabled'.";
  throw new ThreadboxError("invalid_request", message, { param: "truncation" });
}

/** An estimate of the tokens in a request's first prompt. It asks no model and makes no container. */
export async function countTokens(
  context: ResponsesContext,
  request: ResponseRequest,
  signal: AbortSignal,
): Promise<number> {
  const { tenant, container, loop } = request;
  checkToolChoice(request);
  const search = await openSearchTool(context, request);
  const { system, turns } = await readPrompt(context, request, signal);
  const instructions = [loop.instructions, ...system].filter(Boolean).join("\n\n");
  const code = container === undefined ? undefined : {};
  return context.model.countTokens({ ...loop, tenant, instructions, turns, search, code });
}
