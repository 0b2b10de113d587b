import { createRoute, z } from "@hono/zod-openapi";
import type { Context } from "hono";
import { jsonBody } from "../../http/json-body.js";
import { listOf, pageQuery, renderList } from "../../http/lists.js";
import { createRouter, deletion, type Env, jsonResponses, type Router } from "../../http/router.js";
import type { Failure } from "../../model/conversation.js";
import { newId } from "../../store/ids.js";
import { compact } from "./compaction.js";
import { countTokens } from "./prompt.js";
import type { ResponsesContext } from "./request.js";
import type { Responses } from "./responses.js";
import { MAX_BODY_BYTES } from "./schemas/input.js";
import { ItemObject, renderItems, type View } from "./schemas/items.js";
import { CompactionObject, ResponseObject, renderResponse, renderUsage, TokenCountObject } from "./schemas/objects.js";
import {
  CompactResponse,
  CountTokens,
  CreateResponse,
  IncludeQuery,
  includesOf,
  requestOf,
} from "./schemas/request.js";
import { itemsRequest } from "./schemas/validation.js";
import { streamResponse } from "./stream.js";

const FAILURES = {
  invalid_prompt: { status: 400, type: "invalid_request_error" },
  rate_limit_exceeded: { status: 429, type: "rate_limit_error" },
  server_error: { status: 502, type: "server_error" },
} as const;

const tags = ["Responses"];
const path = "/v1/responses/{response_id}";
const params = z.object({ response_id: z.string() });

const plain = jsonResponses(ResponseObject, "The response, or with `stream` its events.");
const streamable = {
  ...plain,
  200: { ...plain[200], content: { ...plain[200].content, "text/event-stream": { schema: z.string() } } },
};

const create = createRoute({
  tags,
  method: "post",
  path: "/v1/responses",
  summary: "Have the model answer, with code, documents and functions",
  middleware: jsonBody(MAX_BODY_BYTES),
  request: { body: itemsRequest(CreateResponse, "input") },
  responses: streamable,
});

const shorten = createRoute({
  tags,
  method: "post",
  path: "/v1/responses/compact",
  summary: "Have the model summarize a history, as input for later responses",
  middleware: jsonBody(MAX_BODY_BYTES),
  request: { body: itemsRequest(CompactResponse, "input") },
  responses: jsonResponses(CompactionObject, "The items to send in place of the history."),
});

const count = createRoute({
  tags,
  method: "post",
  path: "/v1/responses/input_tokens",
  summary: "Estimate the tokens of a request's prompt",
  middleware: jsonBody(MAX_BODY_BYTES),
  request: { body: itemsRequest(CountTokens, "input") },
  responses: jsonResponses(TokenCountObject, "An estimate, on the high side."),
});

const retrieve = createRoute({
  tags,
  method: "get",
  path,
  summary: "Get a response, or take up its stream",
  request: {
    params,
    query: IncludeQuery.extend({
      stream: z.stringbool().optional(),
      starting_after: z.coerce.number().int().optional(),
    }),
  },
  responses: streamable,
});

const cancel = createRoute({
  tags,
  method: "post",
  path: `${path}/cancel`,
  summary: "Stop a response",
  request: { params },
  responses: jsonResponses(ResponseObject, "The response."),
});
const remove = createRoute({
  tags,
  method: "delete",
  path,
  summary: "Delete a response",
  request: { params },
  responses: jsonResponses(deletion("response"), "The response is gone."),
});
const listInput = createRoute({
  tags,
  method: "get",
  path: `${path}/input_items`,
  summary: "List the items that were sent with a response",
  request: { params, query: pageQuery().extend(IncludeQuery.shape) },
  responses: jsonResponses(listOf(ItemObject), "A page of items."),
});

/** Clients would take a 200 for an empty answer. They must not repeat the request, since its cells may have run. */
function failureResponse(c: Context, { code, message }: Failure) {
  const { status, type } = FAILURES[code];
  return c.json({ error: { message, type, param: null, code } }, status, { "x-should-retry": "false" });
}

export function responseRoutes(responses: Responses, context: ResponsesContext): Router {
  const { files, model, onError } = context;
  const router = createRouter();
  const viewOf = (c: Context<Env>, asked: Parameters<typeof includesOf>[0] = {}): View => ({
    images: new Map(),
    files,
    tenant: c.var.tenant,
    include: includesOf(asked),
  });

  router.openapi(create, async (c) => {
    const body = c.req.valid("json");
    const { signal } = c.req.raw;
    const view = viewOf(c, body);
    const { live } = await responses.create(requestOf(c.var.tenant, model.resolve(body.model), body), signal);
    const onLeave = (): void => void (body.background || live.stop());
    if (signal.aborted) onLeave();
    signal.addEventListener("abort", onLeave);
    if (body.stream) return streamResponse(live, view, { onLeave, onError });
    const response = body.background ? live.created : await live.ended;
    if (response.ending?.status === "failed") return failureResponse(c, response.ending.error);
    return c.json(await renderResponse(view, response), 200);
  });

  router.openapi(shorten, async (c) => {
    const body = c.req.valid("json");
    const compacted = await compact(
      context,
      requestOf(c.var.tenant, model.resolve(body.model), body),
      c.req.raw.signal,
    );
    if ("error" in compacted) return failureResponse(c, compacted.error);
    const view = viewOf(c, { include: ["message.input_image.image_url", "reasoning.encrypted_content"] });
    const identity = {
      id: newId("resp_", 48),
      object: "response.compaction" as const,
      created_at: Math.floor(Date.now() / 1000),
    };
    return c.json(
      { ...identity, output: await renderItems(view, compacted.output), usage: renderUsage(compacted.usage) },
      200,
    );
  });

  router.openapi(count, async (c) => {
    const body = c.req.valid("json");
    const request = requestOf(c.var.tenant, model.resolve(body.model), body);
    const input_tokens = await countTokens(context, request, c.req.raw.signal);
    return c.json({ object: "response.input_tokens" as const, input_tokens }, 200);
  });

  router.openapi(retrieve, async (c) => {
    const id = c.req.param("response_id");
    const query = c.req.valid("query");
    const view = viewOf(c, query);
    if (!query.stream) return c.json(await renderResponse(view, await responses.get(c.var.tenant, id)), 200);
    return streamResponse(await responses.resume(c.var.tenant, id), view, { after: query.starting_after, onError });
  });

  router.openapi(cancel, async (c) => {
    const response = await responses.cancel(c.var.tenant, c.req.param("response_id"));
    return c.json(await renderResponse(viewOf(c), response), 200);
  });

  router.openapi(remove, async (c) => {
    const id = c.req.param("response_id");
    await responses.delete(c.var.tenant, id);
    return c.json({ id, object: "response" as const, deleted: true as const }, 200);
  });

  router.openapi(listInput, async (c) => {
    const query = c.req.valid("query");
    const page = await responses.listInput(c.var.tenant, c.req.param("response_id"), query);
    const items = await renderItems(viewOf(c, query), page.items);
    return c.json(
      renderList({ ...page, items }, (item) => item),
      200,
    );
  });

  return router;
}
