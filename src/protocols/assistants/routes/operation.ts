import { createRoute, z } from "@hono/zod-openapi";
import type { Context } from "hono";
import { jsonBody } from "../../../http/json-body.js";
import { type Env, jsonRequest, jsonResponses } from "../../../http/router.js";
import type { ThreadRef } from "../../../interpreter/cells/step.js";
import type { ModelLoop } from "../../../model/loop.js";
import { MiB } from "../../../sizes.js";
import { ThreadParams } from "../../executions/schemas.js";
import type { Assistants } from "../assistants.js";
import type { Runs } from "../runs/runs.js";
import { Metadata } from "../settings.js";
import type { Dialect } from "../tables.js";
import type { Threads } from "../threads.js";

/** Room for an image as a data URL. */
const MAX_BODY_BYTES = 32 * MiB;

export interface AssistantsParts {
  model: ModelLoop;
  assistants: Assistants;
  threads: Threads;
  runs: Runs;
}

export const AssistantParams = z.object({ assistant_id: z.string() });
export const MessageParams = ThreadParams.extend({ message_id: z.string() });
export const RunParams = ThreadParams.extend({ run_id: z.string() });
export const MetadataChange = z.strictObject({ metadata: Metadata.nullish() });

const tags = ["Assistants"];
const headers = z.object({
  "openai-beta": z
    .string()
    .regex(/^(?!.*\bassistants=(?!v[12]\b))/, "expected assistants=v1 or assistants=v2")
    .optional()
    .describe("`assistants=v1` or `assistants=v2`, which is the default."),
});

type Inputs = { params?: z.ZodObject; query?: z.ZodObject };

/** A route of this API that takes no body. */
export function operation<Path extends string, Request extends Inputs, Reply extends z.ZodType>(
  method: "get" | "post" | "delete",
  path: Path,
  summary: string,
  request: Request,
  reply: Reply,
) {
  return createRoute({
    tags,
    method,
    path,
    summary,
    request: { ...request, headers },
    responses: jsonResponses(reply, "Done."),
  });
}

/** A route of this API that takes a JSON body. */
export function submission<
  Path extends string,
  Request extends Inputs,
  Body extends z.ZodType,
  Reply extends z.ZodType,
>(path: Path, summary: string, request: Request, body: Body, reply: Reply) {
  const route = operation("post", path, summary, { ...request, body: jsonRequest(body) }, reply);
  return { ...route, middleware: [jsonBody(MAX_BODY_BYTES)] };
}

export function threadOf(c: Context<Env>): ThreadRef {
  return { tenant: c.var.tenant, id: c.req.param("thread_id") ?? "" };
}

/** The dialect that the `OpenAI-Beta` header asks for; v2 without one. */
export function dialectOf(c: Context): Dialect {
  return /\bassistants=v1\b/.test(c.req.header("openai-beta") ?? "") ? "v1" : "v2";
}
