import type { ChatCompletionCreateParams } from "openai/resources/chat/completions";
import type { FunctionDefinition } from "openai/resources/shared";
import type { ImageDetail } from "../conversation.js";
import type { Echo } from "./echo.js";
import type { Piece, WrittenCall } from "./reply.js";

export type Part = { type: "text"; text: string } | { type: "image"; url: string; detail?: ImageDetail };

export interface AnsweredCall extends WrittenCall {
  result: string;
}

export interface AssistantMessage {
  role: "assistant";
  /** Null beside calls, when nothing was said. */
  text: string | null;
  calls: AnsweredCall[];
  echo: Echo;
}

export type Message = { role: "user"; parts: Part[] } | AssistantMessage;

/** By their names in chat completions, where they have one. */
export interface Parameters {
  temperature?: number;
  top_p?: number;
  presence_penalty?: number;
  frequency_penalty?: number;
  verbosity?: string;
  reasoning_effort?: string;
  reasoning_summary?: string;
  reasoning_context?: string;
  parallel_tool_calls?: false;
  max_tokens?: number;
  max_completion_tokens?: number;
  response_format?: ChatCompletionCreateParams["response_format"];
  stream?: boolean;
  stream_options?: { include_usage: true };
  include?: string[];
}

/** One request to a model, before it is put in either API's form. */
export interface Prompt {
  model: string;
  system: string;
  messages: Message[];
  tools: FunctionDefinition[];
  choice?: "none" | "required" | { name: string };
  parameters: Parameters;
}

/** One of the APIs that a model's server may speak. */
export interface Api {
  path: string;
  body(prompt: Prompt): object;
  /** Reads one reply: the events of its stream, or the whole of it from a server that ignores `stream`. */
  read(events: AsyncIterable<unknown>, prompt: Prompt, toldWindow?: number): AsyncGenerator<Piece>;
}
