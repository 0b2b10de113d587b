import { APIConnectionError, APIError } from "openai";
import { messageOf } from "../../errors.js";
import type { Failure } from "../conversation.js";

const QUOTED_CHARACTERS = 500;
const TOO_LONG = /context[ _](length|size|window)|maximum context|too many tokens|prompt is too long/i;

export interface FaultDetails {
  code?: Failure["code"];
  /** The same request may work later. */
  isPassing?: boolean;
  /** The model found the prompt too long. */
  isOverflow?: boolean;
  retryAfterMs?: number;
}

/** Something that the model or its server did wrong. The message is meant for the user. */
export class ModelFault extends Error {
  readonly details: FaultDetails;

  constructor(message: string, details: FaultDetails = {}) {
    super(message);
    this.details = details;
  }

  get failure(): Failure {
    return { code: this.details.code ?? "server_error", message: this.message };
  }
}

function rootCause(error: unknown): string {
  return error instanceof Error && error.cause ? rootCause(error.cause) : messageOf(error);
}

function retryAfterMs(headers: Headers | undefined): number | undefined {
  const delays = [Number.parseFloat(headers?.get("retry-after-ms") ?? "")];
  delays.push(Number.parseFloat(headers?.get("retry-after") ?? "") * 1000);
  return delays.find((delay) => delay >= 0);
}

/** Names the cause of an error that the SDK threw. Some servers quote the key in theirs, so it is taken out. */
export function faultOf(error: unknown, key: string | undefined): ModelFault {
  if (error instanceof ModelFault) return error;
  const quote = (text: string): string => (key ? text.replaceAll(key, "***") : text).slice(0, QUOTED_CHARACTERS);
  if (error instanceof APIConnectionError) {
    return new ModelFault(`The model cannot be reached (--model-url): ${quote(rootCause(error))}`, { isPassing: true });
  }
  if (!(error instanceof APIError) || error.status === undefined) {
    const said = quote(rootCause(error));
    return new ModelFault(`The model's reply broke off: ${said}`, { isPassing: true, isOverflow: TOO_LONG.test(said) });
  }
  const status: number = error.status;
  const hint = { 401: " (check --model-key)", 404: " (check --model-url and --model)" }[status] ?? "";
  const message = `The model answered ${quote(error.message)}${hint}`;
  if (status === 429) {
    const isPassing = error.code !== "insufficient_quota";
    return new ModelFault(message, {
      code: "rate_limit_exceeded",
      isPassing,
      retryAfterMs: retryAfterMs(error.headers),
    });
  }
  if (status === 413 || TOO_LONG.test(`${error.code} ${error.message}`)) {
    return new ModelFault(`${message} (set --model-context)`, { code: "invalid_prompt", isOverflow: true });
  }
  if (status === 400 || status === 422) return new ModelFault(message, { code: "invalid_prompt" });
  const isPassing = status >= 500 || status === 408 || status === 409;
  return new ModelFault(message, { isPassing, retryAfterMs: retryAfterMs(error.headers) });
}
