import { z } from "@hono/zod-openapi";
import { listOf, pageQuery, renderList } from "../../../http/lists.js";
import { createRouter, deletion, type Router } from "../../../http/router.js";
import { ThreadParams } from "../../executions/schemas.js";
import { NewMessage } from "../messages.js";
import { MessageObject, renderMessage, renderThread, ThreadObject } from "../objects.js";
import { NewThread, ThreadChanges } from "../threads.js";
import {
  type AssistantsParts,
  dialectOf,
  MessageParams,
  MetadataChange,
  operation,
  submission,
  threadOf,
} from "./operation.js";

const THREAD = "/threads/{thread_id}";
const MESSAGES = `${THREAD}/messages` as const;
const MESSAGE = `${MESSAGES}/{message_id}` as const;
const thread = { params: ThreadParams };
const message = { params: MessageParams };
const query = pageQuery().extend({ run_id: z.string().optional() });

const create = submission("/threads", "Create a thread", {}, NewThread, ThreadObject);
const retrieve = operation("get", THREAD, "Get a thread", thread, ThreadObject);
const update = submission(THREAD, "Change a thread", thread, ThreadChanges, ThreadObject);
const addMessage = submission(MESSAGES, "Add a message", thread, NewMessage, MessageObject);
const pageMessages = operation("get", MESSAGES, "List messages", { ...thread, query }, listOf(MessageObject));
const retrieveMessage = operation("get", MESSAGE, "Get a message", message, MessageObject);
const updateMessage = submission(MESSAGE, "Change a message's metadata", message, MetadataChange, MessageObject);
const removeMessage = operation("delete", MESSAGE, "Delete a message", message, deletion("thread.message.deleted"));

export function threadRoutes({ threads, runs }: AssistantsParts): Router {
  const router = createRouter();

  router.openapi(create, async (c) => {
    return c.json(renderThread(await threads.create(c.var.tenant, c.req.valid("json")), dialectOf(c)), 200);
  });

  router.openapi(retrieve, async (c) => c.json(renderThread(await threads.get(threadOf(c)), dialectOf(c)), 200));

  router.openapi(update, async (c) => {
    return c.json(renderThread(await threads.update(threadOf(c), c.req.valid("json")), dialectOf(c)), 200);
  });

  // The execution API's route, which comes next, does the deleting.
  router.delete("/threads/:thread_id", (c, next) => runs.vacate(threadOf(c), next));

  router.openapi(addMessage, async (c) => {
    return c.json(renderMessage(await threads.addMessage(threadOf(c), c.req.valid("json")), dialectOf(c)), 200);
  });

  router.openapi(pageMessages, async (c) => {
    const page = await threads.listMessages(threadOf(c), c.req.valid("query"));
    return c.json(
      renderList(page, (one) => renderMessage(one, dialectOf(c))),
      200,
    );
  });

  router.openapi(retrieveMessage, async (c) => {
    const found = await threads.getMessage(threadOf(c), c.req.valid("param").message_id);
    return c.json(renderMessage(found, dialectOf(c)), 200);
  });

  router.openapi(updateMessage, async (c) => {
    const { message_id } = c.req.valid("param");
    const changed = await threads.setMessageMetadata(threadOf(c), message_id, c.req.valid("json").metadata);
    return c.json(renderMessage(changed, dialectOf(c)), 200);
  });

  router.openapi(removeMessage, async (c) => {
    const id = c.req.valid("param").message_id;
    await threads.deleteMessage(threadOf(c), id);
    return c.json({ id, object: "thread.message.deleted" as const, deleted: true as const }, 200);
  });

  return router;
}
