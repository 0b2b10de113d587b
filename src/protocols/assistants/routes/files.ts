// v1's AssistantFile and MessageFile. They answer in either dialect, as `file_ids` does.
import { z } from "@hono/zod-openapi";
import { ThreadboxError } from "../../../errors.js";
import { listOf, pageQuery, renderList } from "../../../http/lists.js";
import { createRouter, deletion, type Router } from "../../../http/router.js";
import type { Link } from "../linked-files.js";
import { AssistantParams, type AssistantsParts, MessageParams, operation, submission, threadOf } from "./operation.js";

const link = { id: z.string(), created_at: z.int() };
const AssistantFile = z
  .object({ ...link, object: z.literal("assistant.file"), assistant_id: z.string() })
  .openapi("AssistantFile");
const MessageFile = z
  .object({ ...link, object: z.literal("thread.message.file"), message_id: z.string() })
  .openapi("MessageFile");

const FILES = "/assistants/{assistant_id}/files";
const FILE = `${FILES}/{file_id}` as const;
const MESSAGE_FILES = "/threads/{thread_id}/messages/{message_id}/files";
const fileId = { file_id: z.string() };
const query = pageQuery();
const file = { params: AssistantParams.extend(fileId) };

const add = submission(
  FILES,
  "Link a file to an assistant",
  { params: AssistantParams },
  z.strictObject(fileId),
  AssistantFile,
);
const list = operation(
  "get",
  FILES,
  "List an assistant's files",
  { params: AssistantParams, query },
  listOf(AssistantFile),
);
const retrieve = operation("get", FILE, "Get an assistant's file", file, AssistantFile);
const remove = operation("delete", FILE, "Unlink a file from an assistant", file, deletion("assistant.file.deleted"));
const listOfMessage = operation(
  "get",
  MESSAGE_FILES,
  "List a message's files",
  { params: MessageParams, query },
  listOf(MessageFile),
);
const retrieveOfMessage = operation(
  "get",
  `${MESSAGE_FILES}/{file_id}`,
  "Get a message's file",
  { params: MessageParams.extend(fileId) },
  MessageFile,
);

function linkIn(holder: { id: string; files: Link[] }, id: string): Link {
  const found = holder.files.find((link) => link.id === id);
  if (!found) throw new ThreadboxError("not_found", `No file found with id '${id}' in '${holder.id}'.`);
  return found;
}

function assistantFile(assistant_id: string, { id, created_at }: Link): z.infer<typeof AssistantFile> {
  return { id, object: "assistant.file", created_at, assistant_id };
}

function messageFile(message_id: string, { id, created_at }: Link): z.infer<typeof MessageFile> {
  return { id, object: "thread.message.file", created_at, message_id };
}

export function fileRoutes({ threads, assistants }: AssistantsParts): Router {
  const router = createRouter();

  router.openapi(add, async (c) => {
    const { file_id } = c.req.valid("json");
    const assistant = await assistants.addFile(c.var.tenant, c.req.valid("param").assistant_id, file_id);
    return c.json(assistantFile(assistant.id, linkIn(assistant, file_id)), 200);
  });

  router.openapi(list, async (c) => {
    const assistant = await assistants.get(c.var.tenant, c.req.valid("param").assistant_id);
    const page = await assistants.listFiles(assistant, c.req.valid("query"));
    return c.json(
      renderList(page, (link) => assistantFile(assistant.id, link)),
      200,
    );
  });

  router.openapi(retrieve, async (c) => {
    const { assistant_id, file_id } = c.req.valid("param");
    return c.json(assistantFile(assistant_id, linkIn(await assistants.get(c.var.tenant, assistant_id), file_id)), 200);
  });

  router.openapi(remove, async (c) => {
    const { assistant_id, file_id: id } = c.req.valid("param");
    await assistants.removeFile(c.var.tenant, linkIn(await assistants.get(c.var.tenant, assistant_id), id));
    return c.json({ id, object: "assistant.file.deleted" as const, deleted: true as const }, 200);
  });

  router.openapi(listOfMessage, async (c) => {
    const message = await threads.getMessage(threadOf(c), c.req.valid("param").message_id);
    const page = await threads.listMessageFiles(message, c.req.valid("query"));
    return c.json(
      renderList(page, (link) => messageFile(message.id, link)),
      200,
    );
  });

  router.openapi(retrieveOfMessage, async (c) => {
    const { message_id, file_id } = c.req.valid("param");
    return c.json(messageFile(message_id, linkIn(await threads.getMessage(threadOf(c), message_id), file_id)), 200);
  });

  return router;
}
