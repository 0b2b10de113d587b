import type { IncomingMessage, ServerResponse } from "node:http";
import { OpenAPIHono, z } from "@hono/zod-openapi";
import { ErrorBody, invalidInput } from "./errors.js";

export interface Env {
  /** Node's own request and reply, where Node is the server. */
  Bindings: { incoming?: IncomingMessage; outgoing?: ServerResponse };
  Variables: { tenant: string; bodyBytes: number; holdBytes: (bytes: number) => void };
}

export type Router = OpenAPIHono<Env>;

/** Routes whose zod schemas validate requests and make up /openapi.json. */
export function createRouter(): Router {
  return new OpenAPIHono<Env>({
    defaultHook(result) {
      if (!result.success) throw invalidInput(result.error);
    },
  });
}

export function jsonRequest<Schema extends z.ZodType>(schema: Schema) {
  // Only the first fault is reported, and finding all of them in a long list can take seconds.
  const firstFaultOnly = { abortEarly: true } as z.core.ParseContext<z.core.$ZodIssue>;
  const safeParseAsync = async (value: unknown) => z.safeParse(schema, value, firstFaultOnly);
  Object.defineProperty(schema, "safeParseAsync", { value: safeParseAsync, configurable: true });
  return { required: true, content: { "application/json": { schema } } };
}

/** A route's `responses`: this on success, and OpenAI's error shape otherwise. */
export function jsonResponses<Schema extends z.ZodType>(schema: Schema, description: string) {
  return {
    200: { description, content: { "application/json": { schema } } },
    default: { description: "An error.", content: { "application/json": { schema: ErrorBody } } },
  };
}

export function deletion<Kind extends string>(object: Kind) {
  return z.object({ id: z.string(), object: z.literal(object), deleted: z.literal(true) });
}
