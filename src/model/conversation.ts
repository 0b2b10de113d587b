import type { ChatCompletionCreateParams } from "openai/resources/chat/completions";
import type { FunctionDefinition } from "openai/resources/shared";
import type { Output, ThreadRef } from "../interpreter/cells/step.js";
import type { FilePathAnnotation } from "../interpreter/output/links.js";

export type ImageDetail = "auto" | "low" | "high";

export type ContentPart =
  | { type: "text"; text: string }
  | { type: "image_url"; url: string; detail?: ImageDetail }
  | { type: "image_file"; fileId: string; detail?: ImageDetail };

/** A piece of a document, or the whole of a short one. */
export interface Passage {
  fileId: string;
  filename: string;
  text: string;
  score?: number;
}

/** A passage that the model has been shown, with the number by which it cites it. */
export type Source = Passage & { number: number };

export interface CodeCall {
  type: "code";
  id: string;
  code: string;
  outputs: Output[];
  /** The paths that the cell wrote. */
  files?: string[];
}

export interface SearchCall {
  type: "search";
  id: string;
  query: string;
  results: Source[];
}

export interface FunctionCall {
  type: "function";
  id: string;
  name: string;
  arguments: string;
  /** Null until the client supplies it. */
  output: string | null;
}

/** A call that could not be made. Only the model hears of it. */
export interface RejectedCall {
  type: "rejected";
  id: string;
  name: string;
  problem: string;
}

/** A call holds its result, so no shortening of a conversation can part the two. */
export type Call = CodeCall | SearchCall | FunctionCall;

/**
 * What a server sent with a reply and wants back with it, such as its reasoning and the signatures of its calls.
 * It is plain JSON, and only src/model reads it. One that is malformed, or another model's, is ignored.
 */
export type TurnState = Record<string, unknown>;

export interface AssistantTurn {
  role: "assistant";
  text: string;
  calls: (Call | RejectedCall)[];
  state?: TurnState;
}

export type Turn = { role: "user" | "system"; content: ContentPart[] } | AssistantTurn;

export interface Usage {
  promptTokens: number;
  completionTokens: number;
  /** Parts of those two, where the server tells them. */
  cachedTokens?: number;
  reasoningTokens?: number;
}

export interface CodeTool {
  /** Where cells run. The caller has attached its files already. */
  thread: ThreadRef;
  /** The attached files' paths, oldest first. */
  attached?: string[];
  runId?: string;
  assistantId?: string;
}

export interface SearchTool {
  /** Short documents, which go into the prompt whole. */
  documents?: Passage[];
  /** What else the model should know of the files, such as their names and which cannot be read. */
  notes?: string;
  search(query: string, signal: AbortSignal): Promise<Passage[]>;
}

export type ToolChoice =
  "auto" | "none" | "required" | { type: "code" | "search" } | { type: "function"; name: string };

export interface LoopRequest {
  tenant: string;
  model: string;
  instructions: string;
  /** Oldest first. */
  turns: Turn[];
  code?: CodeTool;
  search?: SearchTool;
  functions?: FunctionDefinition[];
  /** A choice that forces a call holds for the first reply only. */
  toolChoice?: ToolChoice;
  parallelToolCalls?: boolean;
  temperature?: number;
  topP?: number;
  presencePenalty?: number;
  frequencyPenalty?: number;
  verbosity?: "low" | "medium" | "high";
  reasoningEffort?: ChatCompletionCreateParams["reasoning_effort"];
  reasoningSummary?: "auto" | "concise" | "detailed";
  /** With `current_turn`, the reasoning from before the last user message is left out. */
  reasoningContext?: "current_turn" | "all_turns";
  /** Calls of built-in tools. Once they are used up, the model is offered only the client's functions. */
  maxToolCalls?: number;
  responseFormat?: ChatCompletionCreateParams["response_format"];
  /** Fails where it would otherwise leave out some of `turns` to fit. */
  keepsAllTurns?: boolean;
  /** Over all of the loop's requests together, as is `maxCompletionTokens`. */
  maxPromptTokens?: number;
  maxCompletionTokens?: number;
  /**
   * Pass text and code on as they arrive. Otherwise each reply is held until it is whole,
   * so that one which breaks off can be asked for again.
   */
  isLive: boolean;
  signal: AbortSignal;
}

/** What decides the size of a prompt. A code tool needs no thread here, so counting makes no container. */
export type CountRequest = Pick<
  LoopRequest,
  "tenant" | "model" | "instructions" | "turns" | "search" | "functions" | "responseFormat" | "reasoningContext"
> & { code?: Partial<CodeTool> };

/** A `【13†source】` in a text. Offsets count code points, end exclusive. */
export interface Citation {
  text: string;
  start: number;
  end: number;
  source: Source;
}

export interface Failure {
  code: "server_error" | "rate_limit_exceeded" | "invalid_prompt";
  message: string;
}

export type Ending =
  | { status: "completed" | "cancelled" }
  | { status: "requires_action"; calls: FunctionCall[] }
  | { status: "incomplete"; reason: "max_prompt_tokens" | "max_completion_tokens" | "content_filter" }
  | { status: "failed"; error: Failure };

/**
 * A reply is its reasoning, its text, then its calls one at a time, then `turn_done`. `end` always comes last,
 * and after a fault or a cancellation it may come while one of them is still open.
 */
export type LoopEvent =
  /** `isSummary` when the server shows only a summary of the model's reasoning. */
  | { type: "reasoning_started"; isSummary: boolean }
  | { type: "reasoning_delta"; text: string }
  | { type: "reasoning_done"; text: string }
  /** `hasCalls` is known only when the reply was held. */
  | { type: "text_started"; hasCalls?: boolean }
  | { type: "text_delta"; text: string }
  /** A cut is the token limit's, unless `isFiltered` says that it is the content filter's. */
  | {
      type: "text_done";
      text: string;
      links: FilePathAnnotation[];
      citations: Citation[];
      isCut: boolean;
      isFiltered?: boolean;
    }
  /** With its code or arguments still empty. */
  | { type: "call_started"; call: Call }
  /** More of the open call's code, or of its function arguments. */
  | { type: "call_delta"; text: string }
  /** The code is whole, and begins to run. */
  | { type: "code_running"; code: string }
  /** Pieces with the same index, joined, are that output. */
  | { type: "code_output"; index: number; piece: Output }
  | { type: "call_done"; call: Call }
  /** What one request to the model used, as soon as its reply is whole. */
  | { type: "usage"; usage: Usage }
  | { type: "turn_done"; turn: AssistantTurn }
  | { type: "end"; ending: Ending; usage: Usage };

export const NO_USAGE: Usage = { promptTokens: 0, completionTokens: 0 };

export function addUsage(a: Usage, b: Usage): Usage {
  const sum = { ...a };
  for (const part of ["promptTokens", "completionTokens", "cachedTokens", "reasoningTokens"] as const) {
    if (b[part]) sum[part] = (a[part] ?? 0) + b[part];
  }
  return sum;
}
