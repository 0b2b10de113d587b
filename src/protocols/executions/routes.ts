import { createRoute, z } from "@hono/zod-openapi";
import { jsonBody } from "../../http/json-body.js";
import { listOf, pageQuery, renderList } from "../../http/lists.js";
import { createRouter, jsonRequest, jsonResponses, type Router } from "../../http/router.js";
import type { CellRequest } from "../../interpreter/cells/step.js";
import type { Interpreter } from "../../interpreter/interpreter.js";
import { ExecutionRequest, ExecutionStep, renderStep, ThreadParams } from "./schemas.js";
import { streamExecution } from "./stream.js";

const tags = ["Executions"];
const stepResponses = jsonResponses(ExecutionStep, "The step.");

const create = createRoute({
  tags,
  method: "post",
  path: "/threads/{thread_id}/executions",
  summary: "Run a cell",
  description: "Creates the thread if it is new. Answers once the step and its files are stored.",
  middleware: [jsonBody()],
  request: {
    params: ThreadParams,
    headers: z.object({ "idempotency-key": z.string().max(256).optional() }),
    body: jsonRequest(ExecutionRequest),
  },
  responses: {
    ...stepResponses,
    200: {
      description: "The finished step, or with `stream` its events.",
      content: { ...stepResponses[200].content, "text/event-stream": { schema: z.string() } },
    },
  },
});

const list = createRoute({
  tags,
  method: "get",
  path: "/threads/{thread_id}/executions",
  summary: "List a thread's steps",
  request: { params: ThreadParams, query: pageQuery() },
  responses: jsonResponses(listOf(ExecutionStep), "A page of steps."),
});

const listAll = createRoute({
  tags,
  method: "get",
  path: "/executions",
  summary: "List the steps of all threads",
  request: { query: pageQuery() },
  responses: jsonResponses(listOf(ExecutionStep), "A page of steps."),
});

const retrieve = createRoute({
  tags,
  method: "get",
  path: "/threads/{thread_id}/executions/{step_id}",
  summary: "Get a step",
  request: { params: ThreadParams.extend({ step_id: z.string() }) },
  responses: stepResponses,
});

const interrupt = createRoute({
  tags,
  method: "post",
  path: "/threads/{thread_id}/interrupt",
  summary: "Stop the running cell",
  request: { params: ThreadParams },
  responses: jsonResponses(
    z.object({ object: z.literal("thread.interrupt"), thread_id: z.string(), interrupted: z.boolean() }),
    "`interrupted` is false when no cell was running.",
  ),
});

export function executionRoutes(options: { interpreter: Interpreter; onError(error: unknown): void }): Router {
  const { interpreter, onError } = options;
  const router = createRouter();

  router.openapi(create, async (c) => {
    const thread = { tenant: c.var.tenant, id: c.req.valid("param").thread_id };
    const body = c.req.valid("json");
    const request: CellRequest = {
      code: body.code,
      language: body.language ?? undefined,
      fileIds: body.file_ids ?? undefined,
      timeoutSeconds: body.timeout_seconds ?? undefined,
      idempotencyKey: c.req.valid("header")["idempotency-key"] || undefined,
      runId: body.run_id ?? undefined,
      assistantId: body.assistant_id ?? undefined,
      toolCallId: body.tool_call_id || undefined,
    };
    if (body.stream) return streamExecution((observer) => interpreter.execute(thread, request, observer), onError);
    return c.json(renderStep(await interpreter.execute(thread, request)), 200);
  });

  router.openapi(list, async (c) => {
    const thread = { tenant: c.var.tenant, id: c.req.valid("param").thread_id };
    return c.json(renderList(await interpreter.listSteps(thread, c.req.valid("query")), renderStep), 200);
  });

  router.openapi(listAll, async (c) => {
    const page = await interpreter.listSteps({ tenant: c.var.tenant }, c.req.valid("query"));
    return c.json(renderList(page, renderStep), 200);
  });

  router.openapi(retrieve, async (c) => {
    const { thread_id, step_id } = c.req.valid("param");
    return c.json(renderStep(await interpreter.getStep({ tenant: c.var.tenant, id: thread_id }, step_id)), 200);
  });

  router.openapi(interrupt, async (c) => {
    const { thread_id } = c.req.valid("param");
    const interrupted = await interpreter.interrupt({ tenant: c.var.tenant, id: thread_id });
    return c.json({ object: "thread.interrupt" as const, thread_id, interrupted }, 200);
  });

  return router;
}
