import { messageOf } from "../../errors.js";
import type { Failure } from "../conversation.js";
import { readEnvelope } from "./envelope.js";
import { quoted } from "./key.js";
import { isOverflow, OVER_ALLOWANCE } from "./overflow.js";

const READ_CHARACTERS = 4000;
/** Groq: pydantic-ai's cassette test_tool_use_failed_error_streaming. Ollama and llama.cpp say it in words. */
const BAD_CALL = /tool_use_failed|output_parse_failed|(error parsing|failed to parse) tool call/i;

/** What mends a refusal that no change to the request can, matched against its status and words. */
const REMEDIES: [RegExp, string][] = [
  [/v1\/responses/, "set --model-api responses"],
  [/^401|API key/i, "check --model-key"],
  [/^40[45]/, "check --model-url, --model and --model-api"],
  // llama.cpp server-common.cpp; DeepSeek, OpenRouter
  [
    /image(_url| input)?.{0,40}(not supported|only supported)|(support|unknown variant) .?image/i,
    "use a model that sees images, or leave out --model-vision",
  ],
  // Ollama: server/routes.go
  [/does not support tools/, "choose a --model that does"],
];

export interface FaultDetails {
  code?: Failure["code"];
  status?: number;
  /** The flag that may mend it. */
  remedy?: string;
  /** The server's words and codes, when it may be objecting to the request. Never shown: the key may be in them. */
  refusal?: string;
  /** The same request may work later. */
  isPassing?: boolean;
  isUnreachable?: boolean;
  /** The model found the prompt too long. */
  isOverflow?: boolean;
  /** The server could not parse a call that the model wrote. */
  isBadCall?: boolean;
  retryAfterMs?: number;
}

/** Something that the model or its server did wrong. The message is meant for the user. */
export class ModelFault extends Error {
  readonly details: FaultDetails;
  /** The message without its remedy. */
  readonly said: string;

  constructor(message: string, details: FaultDetails = {}) {
    super(details.remedy ? `${message} (${details.remedy})` : message);
    this.said = message;
    this.details = details;
  }

  get failure(): Failure {
    return { code: this.details.code ?? "server_error", message: this.message };
  }
}

export function rootCause(error: unknown): string {
  if (error instanceof AggregateError && !error.message) return rootCause(error.errors[0]);
  return error instanceof Error && error.cause ? rootCause(error.cause) : messageOf(error);
}

function retryAfterMs(headers: Headers | undefined): number | undefined {
  const delays = [Number.parseFloat(headers?.get("retry-after-ms") ?? "")];
  delays.push(Number.parseFloat(headers?.get("retry-after") ?? "") * 1000);
  return delays.find((delay) => delay >= 0);
}

function detailsOf(status: number | undefined, said: string): FaultDetails {
  if (BAD_CALL.test(said)) return { isPassing: true, isBadCall: true };
  if ((status === 429 && !OVER_ALLOWANCE.test(said)) || (!status && /rate_limit|insufficient_quota/.test(said))) {
    return { code: "rate_limit_exceeded", isPassing: !said.includes("insufficient_quota") };
  }
  if (status && status > 400 && status < 408) return {};
  if (status === 408 || status === 504) return { isPassing: true };
  if (status === 413 || isOverflow(said)) return { code: "invalid_prompt", isOverflow: true, refusal: said };
  if (status === 400 || status === 422) return { code: "invalid_prompt", refusal: said };
  // llama.cpp answers 500 when a chat template raises.
  return { isPassing: !status || status >= 500 || status === 409, refusal: said };
}

/** The fault that an error's body describes. One that came with a 200 has no `response`. */
export function faultOf(body: unknown, key: string | undefined, response?: Response): ModelFault {
  const envelope = readEnvelope(body);
  const status = response?.status ?? envelope.status;
  const cause = envelope.cause.slice(0, READ_CHARACTERS);
  const details = detailsOf(status, `${cause} (${envelope.labels.join(" ").slice(0, READ_CHARACTERS)})`);
  const remedy = details.isOverflow
    ? "set --model-context"
    : REMEDIES.find(([pattern]) => pattern.test(`${status} ${cause}`))?.[1];
  const message = `The model answered ${status ?? "with an error:"} ${quoted(cause, key) || "with no body"}`;
  return new ModelFault(message, { ...details, status, remedy, retryAfterMs: retryAfterMs(response?.headers) });
}
