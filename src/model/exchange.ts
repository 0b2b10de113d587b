import { setTimeout as sleep } from "node:timers/promises";
import type { Files } from "../files/files.js";
import type { Interpreter } from "../interpreter/interpreter.js";
import { claimCallId } from "./call-ids.js";
import { refuseCode, runCode } from "./cell.js";
import {
  type AssistantTurn,
  addUsage,
  type Call,
  type Ending,
  type LoopEvent,
  type LoopRequest,
  NO_USAGE,
  type RejectedCall,
  type ToolChoice,
  type Turn,
  type Usage,
} from "./conversation.js";
import { estimateTokens, fitTurns } from "./fitting.js";
import { Relay } from "./relay.js";
import type { Chat, ChatRequest } from "./servers/chat.js";
import { chatMessages } from "./servers/chat-messages.js";
import { ModelFault } from "./servers/fault.js";
import type { WrittenCall } from "./servers/reply.js";
import type { Sources } from "./sources.js";
import { CODE_ARGUMENTS, chatToolChoice, offeredTools, readCall, rejection, resultOf } from "./tools.js";

const MAX_ATTEMPTS = 4;
const FIRST_RETRY_MS = 500;
const LONGEST_RETRY_MS = 30_000;
const MAX_FAILED_ROUNDS = 5;
const REPLY_TOKENS = 4096;

export interface ExchangeContext {
  chat: Chat;
  files: Files;
  interpreter: Interpreter;
  contextTokens: number;
  maxRounds: number;
}

type Events<Result = void> = AsyncGenerator<LoopEvent, Result>;

/** The requests and tool calls that lead from a question to its answer. */
export class Exchange {
  usage: Usage = NO_USAGE;
  readonly #context: ExchangeContext;
  readonly #request: LoopRequest;
  readonly #sources: Sources;
  readonly #turns: Turn[];
  readonly #ids: Set<string>;
  /** The tokens that a prompt may take. It shrinks when the model finds one too long. */
  #window: number;

  constructor(context: ExchangeContext, request: LoopRequest, sources: Sources) {
    this.#context = context;
    this.#request = request;
    this.#sources = sources;
    this.#turns = [...request.turns];
    this.#ids = new Set(request.turns.flatMap((turn) => ("calls" in turn ? turn.calls.map(({ id }) => id) : [])));
    this.#window = context.contextTokens - Math.min(Math.floor(context.contextTokens / 4), REPLY_TOKENS);
  }

  readonly #claimId = (given: string): string => claimCallId(given, this.#ids);

  async *run(system: string): Events<Ending> {
    const { toolChoice, maxCompletionTokens = Number.POSITIVE_INFINITY } = this.#request;
    let failedRounds = 0;
    let lastFailure = "";
    for (let round = 0; ; round++) {
      if (this.usage.completionTokens >= maxCompletionTokens) {
        return { status: "incomplete", reason: "max_completion_tokens" };
      }
      // After too many failures, the model gets one reply in which to tell the user.
      const isSpent = failedRounds >= MAX_FAILED_ROUNDS;
      const choice = isSpent ? "none" : round === 0 || toolChoice === "none" ? toolChoice : undefined;
      const relay = yield* this.#ask(system, choice);
      if (!relay) return { status: "incomplete", reason: "max_prompt_tokens" };
      const { finishReason, calls, text } = relay.reply;
      const isCut = finishReason === "length" || finishReason === "content_filter";
      yield* relay.release();
      yield* this.#closeText(relay, isCut);
      if (isCut) {
        return { status: "incomplete", reason: finishReason === "length" ? "max_completion_tokens" : finishReason };
      }
      if (calls.length > 0 && isSpent) {
        throw new ModelFault(`The model's tool calls failed ${failedRounds} times in a row. The last: ${lastFailure}`);
      }
      if (calls.length > 0 && round >= this.#context.maxRounds) {
        throw new ModelFault(`The model made ${round} rounds of tool calls without answering (--max-tool-rounds).`);
      }

      const turn: AssistantTurn = { role: "assistant", text, calls: [] };
      let hasWorked = false;
      for (const written of calls) {
        const { call, works } = yield* this.#make(written, turn.calls.length === 0 ? relay.call : undefined);
        turn.calls.push(call);
        hasWorked ||= works;
        if (!works) lastFailure = resultOf(call).trim().slice(-300);
        this.#request.signal.throwIfAborted();
      }
      failedRounds = hasWorked ? 0 : failedRounds + 1;
      this.#turns.push(turn);
      yield { type: "turn_done", turn };
      const functions = turn.calls.filter((call) => call.type === "function");
      if (functions.length > 0) return { status: "requires_action", calls: functions };
      if (calls.length === 0) return { status: "completed" };
    }
  }

  /** Undefined when the prompt cannot be held to `maxPromptTokens`. */
  async #prompt(system: string, choice?: ToolChoice): Promise<{ body: ChatRequest; tokens: number } | undefined> {
    const request = this.#request;
    const tools = offeredTools(request);
    const fixed = estimateTokens(system) + estimateTokens(JSON.stringify(tools));
    const allowed = (request.maxPromptTokens ?? Number.POSITIVE_INFINITY) - this.usage.promptTokens;
    const turns = fitTurns(this.#turns, Math.min(allowed, this.#window) - fixed);
    if (!turns && allowed < this.#window) return undefined;
    if (!turns) {
      const message = "The instructions, tools and newest message do not fit in the model's context (--model-context).";
      throw new ModelFault(message, { code: "invalid_prompt" });
    }
    const body: ChatRequest = {
      model: request.model,
      messages: await chatMessages(this.#context.files, request.tenant, system, turns),
      temperature: request.temperature,
      top_p: request.topP,
      reasoning_effort: request.reasoningEffort,
      response_format: request.responseFormat,
      max_tokens: request.maxCompletionTokens && request.maxCompletionTokens - this.usage.completionTokens,
      ...(tools.length > 0 && {
        tools,
        tool_choice: choice && choice !== "auto" ? chatToolChoice(choice) : undefined,
        parallel_tool_calls: request.parallelToolCalls === false ? false : undefined,
      }),
    };
    return { body, tokens: turns.reduce((sum, turn) => sum + turn.tokens, fixed) };
  }

  /** One whole reply, asked for again after a passing fault unless some of it has been passed on. */
  async *#ask(system: string, choice?: ToolChoice): Events<Relay | undefined> {
    const { signal } = this.#request;
    let refusal: ModelFault | undefined;
    for (let attempt = 1; ; attempt++) {
      const prompt = await this.#prompt(system, choice).catch((error) => Promise.reject(refusal ?? error));
      if (!prompt) return undefined;
      const relay = new Relay(this.#request, this.#claimId);
      const { reply } = relay;
      try {
        for await (const chunk of this.#context.chat.stream(prompt.body, signal)) {
          yield* relay.add(chunk, () => this.#closeText(relay, false));
        }
        signal.throwIfAborted();
        if (!reply.finishReason)
          throw new ModelFault("The model's reply broke off before its end.", { isPassing: true });
      } catch (error) {
        signal.throwIfAborted();
        if (!(error instanceof ModelFault) || relay.hasSpoken || attempt === MAX_ATTEMPTS) throw error;
        const { isPassing, isOverflow, retryAfterMs = FIRST_RETRY_MS * 2 ** (attempt - 1) } = error.details;
        if (isOverflow) [refusal, this.#window] = [error, Math.floor(prompt.tokens / 2)];
        else if (isPassing) await sleep(Math.min(retryAfterMs, LONGEST_RETRY_MS), undefined, { signal });
        else throw error;
        continue;
      }
      const written = reply.text + reply.calls.map((call) => call.name + call.arguments).join("");
      const usage = reply.usage ?? { promptTokens: prompt.tokens, completionTokens: estimateTokens(written) };
      this.usage = addUsage(this.usage, usage);
      yield { type: "usage", usage };
      return relay;
    }
  }

  async *#closeText(relay: Relay, isCut: boolean): Events {
    if (!relay.isTextOpen) return;
    relay.isTextOpen = false;
    const { text } = relay;
    const { code } = this.#request;
    const mayLink = code && /sandbox:/i.test(text);
    const links = mayLink ? (await this.#context.interpreter.annotate(code.thread, text)).annotations : [];
    const isFiltered = relay.reply.finishReason === "content_filter";
    yield { type: "text_done", text, links, citations: this.#sources.citationsIn(text), isCut, isFiltered };
  }

  /** Makes one call. `begun` is what clients have seen of it already. */
  async *#make(written: WrittenCall, begun: Relay["call"]): Events<{ call: Call | RejectedCall; works: boolean }> {
    const { code, search, signal } = this.#request;
    const call = readCall({ ...written, id: begun?.id ?? this.#claimId(written.id) }, this.#request);
    if (begun && !(call.type === "code" && call.code.startsWith(begun.code))) {
      yield* refuseCode(begun, rejection(written, CODE_ARGUMENTS).problem);
      yield { type: "call_done", call: begun };
      return { call: begun, works: false };
    }
    if (call.type === "rejected") return { call, works: false };
    let works = true;
    if (call.type === "code" && code) {
      if (!begun) yield { type: "call_started", call: { ...call, code: "" } };
      const rest = call.code.slice(begun?.code.length ?? 0);
      if (rest) yield { type: "call_delta", text: rest };
      yield { type: "code_running", code: call.code };
      works = yield* runCode(this.#context.interpreter, code, call, signal);
    } else if (call.type === "search" && search) {
      yield { type: "call_started", call: { ...call } };
      call.results = (await search.search(call.query, signal)).map((passage) => this.#sources.add(passage));
    } else if (call.type === "function") {
      yield { type: "call_started", call: { ...call, arguments: "" } };
      yield { type: "call_delta", text: call.arguments };
    }
    yield { type: "call_done", call };
    return { call, works };
  }
}
