/** `broken` and `bad_call` are faults: the first the server's, the second the model's. */
export type ReplyEnding = "whole" | "length" | "content_filter" | "bad_call" | "broken";

const ENDINGS: [ReplyEnding, RegExp][] = [
  // Gemini, also through OpenRouter: OpenRouterTeam/openrouter-examples#67
  ["bad_call", /malformed_function_call|unexpected_tool_call/i],
  // OpenAI's, then those that proxies pass on from Anthropic, Together, TGI and Cohere.
  ["whole", /^(stop|tool_calls|function_call|end|end_turn|stop_sequence|tool_use|eos|eos_token|complete|tool_call)$/i],
  // OpenAI's two APIs, Mistral, Anthropic.
  ["length", /^(length|max_output_tokens|model_length|max_tokens|model_context_window_exceeded)$/i],
  // OpenAI, Anthropic, Z.ai, Gemini.
  ["content_filter", /^(content_filter|refusal|sensitive|safety|recitation|prohibited_content|blocklist|spii)/i],
];

/** A reason that is not known to be good is taken for a fault, as `error` and vLLM's `abort` are. */
export function endingOf(finishReason: string): ReplyEnding {
  return ENDINGS.find(([, pattern]) => pattern.test(finishReason))?.[0] ?? "broken";
}
