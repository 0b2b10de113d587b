import { z } from "@hono/zod-openapi";
import type { Context } from "hono";
import { HTTPException } from "hono/http-exception";
import type { ContentfulStatusCode } from "hono/utils/http-status";
import { type ErrorCode, explain, ThreadboxError } from "../errors.js";

const STATUS: Record<ErrorCode, ContentfulStatusCode> = {
  invalid_request: 400,
  invalid_api_key: 401,
  not_found: 404,
  too_large: 413,
  quota_exceeded: 413,
  overloaded: 429,
  setup_failed: 500,
  outcome_unknown: 500,
  unavailable: 503,
  storage_full: 507,
};

export const ErrorBody = z
  .object({
    error: z.object({
      message: z.string(),
      type: z.string(),
      param: z.string().nullable(),
      code: z.string().nullable(),
    }),
  })
  .openapi("Error");
export type ErrorBody = z.infer<typeof ErrorBody>;

export function invalidInput({ issues: [issue] }: z.ZodError): ThreadboxError {
  const unknownKey = issue?.code === "unrecognized_keys" ? issue.keys.slice(0, 1) : [];
  const param = z.core.toDotPath([...(issue?.path ?? []), ...unknownKey]) || undefined;
  const reason = issue?.message.replace(/^Invalid (input|option): /, "") ?? "";
  let message = param ? `Invalid '${param}': ${reason}.` : `Invalid request body: ${reason}.`;
  if (unknownKey.length > 0) message = `Unknown parameter: '${param}'.`;
  else if (param && reason.endsWith("received undefined")) message = `Missing required parameter: '${param}'.`;
  return new ThreadboxError("invalid_request", message, { param });
}

export function describeError(error: unknown): { status: ContentfulStatusCode; body: ErrorBody } {
  const known =
    error instanceof HTTPException && error.status < 500
      ? new ThreadboxError("invalid_request", error.message || "The request cannot be read.")
      : explain(error);
  const status = known ? STATUS[known.code] : 500;
  const type = status >= 500 ? "server_error" : status === 429 ? "rate_limit_error" : "invalid_request_error";
  const message = known?.message ?? "The service failed to handle this request. Its log has the cause.";
  return { status, body: { error: { message, type, param: known?.param ?? null, code: known?.code ?? null } } };
}

export function errorResponse(c: Context, error: unknown): Response {
  const { status, body } = describeError(error);
  if (status === 429 || status === 503) c.header("retry-after", "2");
  // OpenAI's SDKs repeat a failed request unless told not to, and its cell may have run.
  else if (status >= 500) c.header("x-should-retry", "false");
  if (status === 401) c.header("www-authenticate", "Bearer");
  return c.json(body, status);
}
