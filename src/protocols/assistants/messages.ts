import type { Insertable, Selectable, Updateable } from "kysely";
import { z } from "zod";
import { ThreadboxError } from "../../errors.js";
import type { ThreadRef } from "../../interpreter/cells/step.js";
import { getThread } from "../../interpreter/threads/records.js";
import { newId } from "../../store/ids.js";
import { type Page, type PageRequest, readPage } from "../../store/paging.js";
import { type Database, now, type Tables } from "../../store/schema.js";
import { type Content, GivenContent } from "./content.js";
import { type Holder, type Link, readLinks } from "./linked-files.js";
import { Metadata } from "./settings.js";

export const MAX_MESSAGE_FILES = 10;

export const Attachment = z.object({
  file_id: z.string(),
  tools: z.array(z.object({ type: z.enum(["code_interpreter", "file_search", "retrieval"]) })).nullish(),
});

export const NewMessage = z.strictObject({
  role: z.enum(["user", "assistant"]),
  content: GivenContent,
  file_ids: z.array(z.string()).max(MAX_MESSAGE_FILES).nullish().describe("v1's spelling of `attachments`."),
  attachments: z.array(Attachment).max(MAX_MESSAGE_FILES).nullish(),
  metadata: Metadata.nullish(),
});
export type NewMessage = z.infer<typeof NewMessage>;

export type MessageRow = Selectable<Tables["messages"]>;
export type Message = Omit<MessageRow, "content" | "metadata"> & {
  content: Content[];
  metadata: Metadata;
  files: Link[];
};

export function messageHolder({ seq }: { seq: number }): Holder {
  return { column: "message_key", key: seq };
}

export async function withFiles(db: Database, row: MessageRow): Promise<Message> {
  const files = await readLinks(db, messageHolder(row));
  return { ...row, content: JSON.parse(row.content), metadata: JSON.parse(row.metadata), files };
}

export async function insertMessage(
  db: Database,
  row: Omit<Insertable<Tables["messages"]>, "id" | "created_at">,
): Promise<MessageRow> {
  const values = { ...row, id: newId("msg_"), created_at: now() };
  // The content may be too long to read back.
  const defaulted = ["seq", "incomplete_reason", "finished_at", "assistant_id", "run_id"] as const;
  return {
    ...values,
    ...(await db.insertInto("messages").values(values).returning(defaulted).executeTakeFirstOrThrow()),
  };
}

export async function updateMessage(
  db: Database,
  id: string,
  changes: Updateable<Tables["messages"]>,
): Promise<Message> {
  const update = db.updateTable("messages").set(changes).where("id", "=", id);
  return withFiles(db, await update.returningAll().executeTakeFirstOrThrow());
}

export function messagesOf(db: Database, threadKey: number) {
  return db.selectFrom("messages").selectAll().where("thread_key", "=", threadKey);
}

export async function getMessage(db: Database, ref: ThreadRef, id: string): Promise<Message> {
  const { key } = await getThread(db, ref);
  const row = await messagesOf(db, key).where("id", "=", id).executeTakeFirst();
  if (!row) throw new ThreadboxError("not_found", `No message found with id '${id}'.`);
  return withFiles(db, row);
}

export async function listMessages(
  db: Database,
  ref: ThreadRef,
  { run_id, ...request }: PageRequest & { run_id?: string },
): Promise<Page<Message>> {
  const all = messagesOf(db, (await getThread(db, ref)).key);
  // The cursor may be a message of no run, such as the question.
  const cursors = [request.after ?? "", request.before ?? ""];
  const wanted = run_id ? all.where((eb) => eb("run_id", "=", run_id).or("id", "in", cursors)) : all;
  const page = await readPage(wanted, "messages", request);
  return { ...page, items: await Promise.all(page.items.map((row) => withFiles(db, row))) };
}
