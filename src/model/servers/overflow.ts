/** How servers say that a prompt is too long. Where no file is named, the words are from badlogic/pi-mono's overflow.ts. */
const WORDINGS = [
  // OpenAI, vLLM, OpenRouter, Mistral, LM Studio, MiniMax; llama.cpp server-context.cpp; Ollama llm/llama_server.go
  /context[ _](length|size|window|limit)|maximum context|max_model_len|maximum model length/i,
  // Anthropic, Bedrock; vllm-project/vllm#10440
  /(prompt|input|messages?|request|conversation)\b[^.]{0,40}\btoo (long|large)|too many (\w+ )?tokens/i,
  // Gemini, GitHub Copilot, Z.ai
  /(token count|(input|prompt) (tokens|length)|prompt)\b[^.]{0,40}\bexceed/i,
  // xAI, Groq, Kimi
  /maximum (prompt|input) length|reduce the length of the (messages|prompt)|exceed\w* (\w+ ){0,2}token limit|token limit exceeded/i,
  // vLLM
  /(prompt|input)\b[^.]{0,40}\blonger than/i,
  // TGI and Together, Qwen's DashScope
  /`inputs` (tokens|must have less)|range of input length/i,
];

/** Gateways' timeouts and queues, and Bedrock's "Too many tokens, please wait", use the same words. */
export const PASSING =
  /\b(took|takes?|taking|ran|running|wait(ed|ing)?|queued?|pending)( \w+){0,2} too long|timed out|throttl|please wait|rate.?limit|per (minute|second|day)/i;
/** Groq's and OpenAI's words for a request that is larger than a whole minute's allowance, and so will never pass. */
export const OVER_ALLOWANCE = /request too large/i;

/** Where the same messages state the window. */
const WINDOWS = [
  /(?:context (?:length|size|window)|prompt length|model length)(?: is| of)?(?: only)? \(?(\d+)/i,
  /(\d+) maximum/i,
  /(?:tokens allowed|limit)(?: of|:)? \(?(\d+)/i,
  /(?:>|<=|\[1,) (\d+)/,
];

export function isOverflow(said: string): boolean {
  return OVER_ALLOWANCE.test(said) || (!PASSING.test(said) && WORDINGS.some((wording) => wording.test(said)));
}

export function statedWindow(said: string): number | undefined {
  const plain = said.replace(/(?<=\d),(?=\d{3}\b)/g, "");
  return WINDOWS.map((pattern) => Number(pattern.exec(plain)?.[1])).find((tokens) => tokens >= 256);
}
