import { isRecord } from "./echo.js";

const MAX_DEPTH = 8;

/** Where servers put the words of an error, nested in any order, in lists too (Gemini). */
const WORDS = [
  // OpenAI; a bare string from LM Studio and Ollama.
  "error",
  "errors",
  // At the top from Mistral, older vLLM, TEI and Bedrock.
  "message",
  "error_message",
  // FastAPI, and so Mistral, Voyage and llama-cpp-python.
  "detail",
  "msg",
  // OpenRouter keeps its provider's own answer in `metadata.raw`.
  "metadata",
  "raw",
];

export interface Envelope {
  /** The server's own words. */
  cause: string;
  /** Its codes and the parameter that it blames. */
  labels: string[];
  /** An HTTP status given in the body, as an error inside a stream has it. */
  status?: number;
}

function parsed(text: string): unknown {
  try {
    return /^\s*[[{]/.test(text) ? JSON.parse(text) : text;
  } catch {
    return text;
  }
}

const isLabel = (value: unknown): value is string | number => typeof value === "string" || typeof value === "number";

/** Finds the cause in the body of an error, whatever its shape. */
export function readEnvelope(body: unknown): Envelope {
  const words = new Set<string>();
  const envelope: Envelope = { cause: "", labels: [] };
  const visit = (given: unknown, depth: number): void => {
    const value = typeof given === "string" ? parsed(given) : given;
    if (typeof value === "string") words.add(/^\s*</.test(value) ? value.replace(/<[^<>]*>/g, " ") : value);
    if (depth === MAX_DEPTH) return;
    if (Array.isArray(value)) for (const inner of value.slice(0, 20)) visit(inner, depth + 1);
    if (!isRecord(value)) return;
    if (Array.isArray(value.loc))
      words.add(`${value.loc.filter(isLabel).join(".")}: ${isLabel(value.type) ? value.type : ""}`);
    for (const label of [value.code, value.type, value.param, value.status, value.status_code].filter(isLabel)) {
      if (/^[45]\d\d$/.test(String(label))) envelope.status ??= Number(label);
      else if (typeof label === "string") envelope.labels.push(label);
    }
    for (const name of WORDS) visit(value[name], depth + 1);
  };
  visit(body, 0);
  const found = [...words].map((text) => text.replace(/\s+/g, " ").trim()).filter(Boolean);
  envelope.cause = found.join(": ") || (typeof body === "string" ? body.trim() : JSON.stringify(body));
  return envelope;
}
