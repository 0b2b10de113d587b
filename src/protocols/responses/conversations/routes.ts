import { createRoute, z } from "@hono/zod-openapi";
import type { Context } from "hono";
import { jsonBody } from "../../../http/json-body.js";
import { listOf, pageQuery, renderList } from "../../../http/lists.js";
import { createRouter, deletion, type Env, jsonRequest, jsonResponses, type Router } from "../../../http/router.js";
import { Metadata } from "../../vector-stores/schemas.js";
import type { ResponsesContext } from "../request.js";
import { givenItems, Items, MAX_BODY_BYTES } from "../schemas/input.js";
import { ItemObject, renderItem, renderItems, type View } from "../schemas/items.js";
import { IncludeQuery, includesOf } from "../schemas/request.js";
import { itemsRequest } from "../schemas/validation.js";
import type { Conversations } from "./conversations.js";
import type { ConversationRecord } from "./records.js";

const ConversationObject = z
  .object({ id: z.string(), object: z.literal("conversation"), created_at: z.int(), metadata: Metadata })
  .openapi("Conversation");

const tags = ["Conversations"];
const path = "/v1/conversations/{conversation_id}";
const params = z.object({ conversation_id: z.string() });
const itemParams = params.extend({ item_id: z.string() });
const responses = jsonResponses(ConversationObject, "The conversation.");
const itemList = jsonResponses(listOf(ItemObject), "A page of items.");
const Creation = z.strictObject({
  items: Items.nullish(),
  metadata: Metadata.nullish(),
  safety_identifier: z.string().nullish(),
});

const create = createRoute({
  tags,
  method: "post",
  path: "/v1/conversations",
  summary: "Create a conversation",
  middleware: jsonBody(MAX_BODY_BYTES),
  request: { body: itemsRequest(Creation, "items") },
  responses,
});
const retrieve = createRoute({
  tags,
  method: "get",
  path,
  summary: "Get a conversation",
  request: { params },
  responses,
});
const update = createRoute({
  tags,
  method: "post",
  path,
  summary: "Replace a conversation's metadata",
  middleware: jsonBody(),
  request: { params, body: jsonRequest(z.strictObject({ metadata: Metadata.nullable() })) },
  responses,
});
const remove = createRoute({
  tags,
  method: "delete",
  path,
  summary: "Delete a conversation and its items",
  request: { params },
  responses: jsonResponses(deletion("conversation.deleted"), "The conversation is gone."),
});
const addItems = createRoute({
  tags,
  method: "post",
  path: `${path}/items`,
  summary: "Add items to a conversation",
  middleware: jsonBody(MAX_BODY_BYTES),
  request: { params, query: IncludeQuery, body: itemsRequest(z.strictObject({ items: Items }), "items") },
  responses: itemList,
});
const listItems = createRoute({
  tags,
  method: "get",
  path: `${path}/items`,
  summary: "List a conversation's items",
  request: { params, query: pageQuery().extend(IncludeQuery.shape) },
  responses: itemList,
});
const retrieveItem = createRoute({
  tags,
  method: "get",
  path: `${path}/items/{item_id}`,
  summary: "Get an item of a conversation",
  request: { params: itemParams, query: IncludeQuery },
  responses: jsonResponses(ItemObject, "The item."),
});
const removeItem = createRoute({
  tags,
  method: "delete",
  path: `${path}/items/{item_id}`,
  summary: "Delete an item of a conversation",
  request: { params: itemParams },
  responses,
});

function render({ id, created_at, metadata }: ConversationRecord): z.infer<typeof ConversationObject> {
  return { id, object: "conversation", created_at, metadata: JSON.parse(metadata) };
}

export function conversationRoutes(conversations: Conversations, { files }: ResponsesContext): Router {
  const router = createRouter();
  // The Agents SDK sends what it lists back as input, which an image without its URL could not be.
  const viewOf = (c: Context<Env>, query: z.infer<typeof IncludeQuery>): View => ({
    images: new Map(),
    files,
    tenant: c.var.tenant,
    include: [...includesOf(query), "message.input_image.image_url"],
  });

  router.openapi(create, async (c) => {
    const { items, metadata } = c.req.valid("json");
    const given = items?.flatMap(givenItems) ?? [];
    return c.json(render(await conversations.create(c.var.tenant, metadata ?? {}, given, c.req.raw.signal)), 200);
  });

  router.openapi(retrieve, async (c) => {
    return c.json(render(await conversations.get(c.var.tenant, c.req.param("conversation_id"))), 200);
  });

  router.openapi(update, async (c) => {
    const metadata = c.req.valid("json").metadata ?? {};
    return c.json(render(await conversations.update(c.var.tenant, c.req.param("conversation_id"), metadata)), 200);
  });

  router.openapi(remove, async (c) => {
    const id = c.req.param("conversation_id");
    await conversations.delete(c.var.tenant, id);
    return c.json({ id, object: "conversation.deleted" as const, deleted: true as const }, 200);
  });

  router.openapi(addItems, async (c) => {
    const given = c.req.valid("json").items.flatMap(givenItems);
    const added = await conversations.addItems(c.var.tenant, c.req.param("conversation_id"), given, c.req.raw.signal);
    const items = await renderItems(viewOf(c, c.req.valid("query")), added);
    return c.json(
      renderList({ items, hasMore: false }, (item) => item),
      200,
    );
  });

  router.openapi(listItems, async (c) => {
    const query = c.req.valid("query");
    const page = await conversations.listItems(c.var.tenant, c.req.param("conversation_id"), query);
    const items = await renderItems(viewOf(c, query), page.items);
    return c.json(
      renderList({ ...page, items }, (item) => item),
      200,
    );
  });

  router.openapi(retrieveItem, async (c) => {
    const { conversation_id, item_id } = c.req.valid("param");
    const item = await conversations.getItem(c.var.tenant, conversation_id, item_id);
    return c.json(await renderItem(viewOf(c, c.req.valid("query")), item), 200);
  });

  router.openapi(removeItem, async (c) => {
    const { conversation_id, item_id } = c.req.valid("param");
    return c.json(render(await conversations.deleteItem(c.var.tenant, conversation_id, item_id)), 200);
  });

  return router;
}
