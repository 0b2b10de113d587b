import { createRoute, z } from "@hono/zod-openapi";
import { jsonBody } from "../../http/json-body.js";
import { listOf, pageQuery, renderList } from "../../http/lists.js";
import { createRouter, deletion, jsonRequest, jsonResponses, type Router } from "../../http/router.js";
import type { Interpreter } from "../../interpreter/interpreter.js";
import { AnnotatedText } from "../../interpreter/output/links.js";
import { MiB } from "../../sizes.js";
import {
  Limits,
  renderLimits,
  renderSandbox,
  renderThread,
  SandboxObject,
  ThreadParams,
  ThreadSummary,
  WorkspaceFile,
} from "./schemas.js";

const tags = ["Executions"];
const request = { params: ThreadParams };
const FileList = z.object({ object: z.literal("list"), data: z.array(WorkspaceFile) });

const listThreads = createRoute({
  tags,
  method: "get",
  path: "/threads",
  summary: "List threads",
  request: { query: pageQuery() },
  responses: jsonResponses(listOf(ThreadSummary), "A page of threads, in order of creation."),
});

const listFiles = createRoute({
  tags,
  method: "get",
  path: "/threads/{thread_id}/files",
  summary: "List /mnt/data",
  request,
  responses: jsonResponses(FileList, "Every file, in order of path."),
});

const attachFiles = createRoute({
  tags,
  method: "post",
  path: "/threads/{thread_id}/files",
  summary: "Attach files without running a cell",
  description: "Creates the thread if it is new.",
  middleware: [jsonBody()],
  request: { ...request, body: jsonRequest(z.strictObject({ file_ids: z.array(z.string()).max(1000) })) },
  responses: jsonResponses(FileList, "Every file in /mnt/data afterwards."),
});

const annotate = createRoute({
  tags,
  method: "post",
  path: "/threads/{thread_id}/annotate",
  summary: "Turn sandbox: links into file_path annotations",
  middleware: [jsonBody()],
  request: { ...request, body: jsonRequest(z.strictObject({ text: z.string().max(MiB) })) },
  responses: jsonResponses(AnnotatedText, "The text with its annotations."),
});

const getSandbox = createRoute({
  tags,
  method: "get",
  path: "/threads/{thread_id}/sandbox",
  summary: "Get a sandbox's state, limits and usage",
  request,
  responses: jsonResponses(SandboxObject, "The sandbox."),
});

const listSandboxes = createRoute({
  tags,
  method: "get",
  path: "/sandboxes",
  summary: "List live sandboxes",
  responses: jsonResponses(
    z.object({ object: z.literal("list"), data: z.array(SandboxObject), limits: Limits }),
    "The tenant's sandboxes, and the limits that a new one gets.",
  ),
});

const resetSandbox = createRoute({
  tags,
  method: "delete",
  path: "/threads/{thread_id}/sandbox",
  summary: "Drop the variables and keep the files",
  request,
  responses: jsonResponses(deletion("thread.sandbox.deleted"), "The next cell gets a fresh interpreter."),
});

const deleteThread = createRoute({
  tags,
  method: "delete",
  path: "/threads/{thread_id}",
  summary: "Delete a thread with its sandbox, steps and generated files",
  request,
  responses: jsonResponses(deletion("thread.deleted"), "The thread is gone."),
});

export function threadRoutes({ interpreter }: { interpreter: Interpreter }): Router {
  const router = createRouter();
  const { settings } = interpreter;

  router.openapi(listThreads, async (c) => {
    const page = await interpreter.listThreads(c.var.tenant, c.req.valid("query"));
    return c.json(renderList(page, renderThread), 200);
  });

  router.openapi(listFiles, async (c) => {
    const data = await interpreter.listFiles({ tenant: c.var.tenant, id: c.req.valid("param").thread_id });
    return c.json({ object: "list" as const, data }, 200);
  });

  router.openapi(attachFiles, async (c) => {
    const thread = { tenant: c.var.tenant, id: c.req.valid("param").thread_id };
    await interpreter.attach(thread, c.req.valid("json").file_ids);
    return c.json({ object: "list" as const, data: await interpreter.listFiles(thread) }, 200);
  });

  router.openapi(annotate, async (c) => {
    const thread = { tenant: c.var.tenant, id: c.req.valid("param").thread_id };
    return c.json(await interpreter.annotate(thread, c.req.valid("json").text), 200);
  });

  router.openapi(getSandbox, async (c) => {
    const status = await interpreter.sandboxStatus({ tenant: c.var.tenant, id: c.req.valid("param").thread_id });
    return c.json(renderSandbox(settings, status), 200);
  });

  router.openapi(listSandboxes, async (c) => {
    const data = (await interpreter.listSandboxes(c.var.tenant)).map((status) => renderSandbox(settings, status));
    return c.json({ object: "list" as const, data, limits: renderLimits(settings, settings.sandbox) }, 200);
  });

  router.openapi(resetSandbox, async (c) => {
    const id = c.req.valid("param").thread_id;
    await interpreter.reset({ tenant: c.var.tenant, id });
    return c.json({ id, object: "thread.sandbox.deleted" as const, deleted: true as const }, 200);
  });

  router.openapi(deleteThread, async (c) => {
    const id = c.req.valid("param").thread_id;
    await interpreter.deleteThread({ tenant: c.var.tenant, id });
    return c.json({ id, object: "thread.deleted" as const, deleted: true as const }, 200);
  });

  return router;
}
