import type { Files } from "../files/files.js";
import { chartsToShow, withCharts } from "./charts.js";
import type { LoopRequest, Turn, Usage } from "./conversation.js";
import { type Estimate, type FittedTurn, fitTurns, IMAGE_TOKENS } from "./fitting.js";
import { messagesOf } from "./messages.js";
import { ModelFault } from "./servers/fault.js";
import { statedWindow } from "./servers/overflow.js";
import type { Parameters, Prompt } from "./servers/prompt.js";
import { type Offer, offeredTools } from "./tools.js";

const REPLY_TOKENS = 4096;
/** What is kept of a prompt that was refused, when the refusal does not say what would fit. */
const SHRINK = 0.6;

/** What the model is asked in one round. */
export interface Question {
  turns: Turn[];
  offer: Offer;
  choice: Prompt["choice"];
  /** By the rounds before it. */
  used: Usage;
}

export interface SizedPrompt extends Prompt {
  tokens: number;
}

export interface PrompterOptions {
  files: Files;
  request: LoopRequest;
  /** The system message, held to a share of the window. */
  briefing(window: number): string;
  hasVision: boolean;
  estimate: Estimate;
  /** The window by the word of the operator or the server, which no prompt passes. */
  statedTokens: number;
  /** A smaller one that refusals have led to. */
  foundTokens: number;
}

/** The tokens of a window that a prompt may take. */
function roomIn(window: number): number {
  return window - Math.min(Math.floor(window / 4), REPLY_TOKENS);
}

function parametersOf(request: LoopRequest): Parameters {
  return {
    temperature: request.temperature,
    top_p: request.topP,
    presence_penalty: request.presencePenalty || undefined,
    frequency_penalty: request.frequencyPenalty || undefined,
    verbosity: request.verbosity,
    reasoning_effort: request.reasoningEffort ?? undefined,
    reasoning_summary: request.reasoningSummary,
    reasoning_context: request.reasoningContext,
    response_format: request.responseFormat,
    parallel_tool_calls: request.parallelToolCalls === false ? false : undefined,
    stream: true,
    stream_options: { include_usage: true },
    include: ["reasoning.encrypted_content"],
  };
}

/** Writes prompts that fit the model's window, and narrows that window when the server refuses one. */
export class Prompter {
  window: number;
  readonly #options: PrompterOptions;

  constructor(options: PrompterOptions) {
    this.#options = options;
    this.window = Math.min(options.statedTokens, options.foundTokens);
  }

  narrow({ tokens, parameters }: SizedPrompt, refusal: string): void {
    const reply = parameters.max_tokens ?? 0;
    const stated = statedWindow(refusal) ?? Number.POSITIVE_INFINITY;
    // A stated window that this prompt seemed to fit shows that the model's tokens are smaller than ours.
    const explains = stated < this.window && (roomIn(stated) < tokens || stated < tokens + reply);
    const kept = tokens * SHRINK;
    const guessed = Math.max(kept + Math.min(kept / 3, REPLY_TOKENS), (tokens + reply) * SHRINK);
    this.window = Math.floor(explains ? stated : Math.min(guessed, this.window * 0.8));
  }

  async #fit(
    { turns, offer, used }: Question,
    window: number,
  ): Promise<{ system: string; turns?: FittedTurn[]; fixed: number }> {
    const { request, briefing, hasVision, estimate } = this.#options;
    const system = briefing(this.window);
    const fixed = estimate(system) + estimate(JSON.stringify(offeredTools(offer)));
    const allowed = (request.maxPromptTokens ?? Number.POSITIVE_INFINITY) - used.promptTokens;
    const room = Math.min(allowed, roomIn(window)) - fixed;
    const charts = chartsToShow(turns, hasVision ? room : 0);
    const fitted = await fitTurns(turns, room - charts.size * IMAGE_TOKENS, estimate);
    // The oldest go first, and a lone question always stays.
    const losesGiven = fitted && fitted.length < turns.length && request.turns.length > 1;
    if (!fitted || (losesGiven && request.keepsAllTurns)) return { system, fixed };
    return { system, fixed, turns: withCharts(fitted, charts) };
  }

  /** Undefined when the prompt cannot be held to `maxPromptTokens`. */
  async write(question: Question): Promise<SizedPrompt | undefined> {
    const { files, request, statedTokens } = this.#options;
    const { maxPromptTokens = Number.POSITIVE_INFINITY, maxCompletionTokens } = request;
    let { window } = this;
    let fit = await this.#fit(question, window);
    // A window that was found by refusals is a guess, so what cannot be left out is sent even so.
    while (!fit.turns && window < statedTokens) {
      window = Math.min(Math.ceil(window * 1.25) + 64, statedTokens);
      fit = await this.#fit(question, window);
    }
    if (!fit.turns && maxPromptTokens - question.used.promptTokens < roomIn(window)) return undefined;
    if (!fit.turns) {
      const kept = request.keepsAllTurns ? "conversation ('truncation' is 'disabled')" : "newest message";
      const message = `The instructions, tools and ${kept} do not fit in the model's context of ${window} tokens. Give the model more at its server, and set --model-context to match.`;
      throw new ModelFault(message, { code: "invalid_prompt" });
    }
    const tokens = fit.turns.reduce((sum, turn) => sum + turn.tokens, fit.fixed);
    // vLLM and Anthropic refuse a limit that the window has no room for.
    const max_tokens =
      maxCompletionTokens && Math.min(maxCompletionTokens - question.used.completionTokens, window - tokens);
    return {
      model: request.model,
      system: fit.system,
      messages: await messagesOf(files, request.tenant, fit.turns),
      tools: offeredTools(question.offer),
      choice: question.choice,
      parameters: { ...parametersOf(request), max_tokens },
      tokens,
    };
  }
}
