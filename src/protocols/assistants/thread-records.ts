import type { Updateable } from "kysely";
import type { ThreadRef } from "../../interpreter/cells/step.js";
import { getThread, type ThreadRecord } from "../../interpreter/threads/records.js";
import { type Database, now, type Tables } from "../../store/schema.js";
import { type Holder, type Link, readLinks } from "./linked-files.js";
import type { Metadata } from "./settings.js";

export type Thread = ThreadRecord & { metadata: Metadata; vector_store_id: string | null; files: Link[] };

export function holderOf({ key }: ThreadRecord): Holder {
  return { column: "thread_key", key };
}

export async function setSettings(db: Database, { key }: ThreadRecord, changes: Updateable<Tables["thread_settings"]>) {
  const row = { ...changes, thread_key: key };
  const insert = db.insertInto("thread_settings").values(row);
  await insert.onConflict((conflict) => conflict.column("thread_key").doUpdateSet(row)).execute();
}

/** Keeps the thread from --retain-days. Its revision stays, since its sandbox is as good as it was. */
export async function touchThread(db: Database, key: number): Promise<void> {
  await db.updateTable("threads").set({ touched_at: now() }).where("key", "=", key).execute();
}

export async function readThread(db: Database, ref: ThreadRef): Promise<Thread> {
  const thread = await getThread(db, ref);
  const own = db.selectFrom("thread_settings").selectAll().where("thread_key", "=", thread.key);
  const { metadata = "{}", vector_store_id = null } = (await own.executeTakeFirst()) ?? {};
  return { ...thread, metadata: JSON.parse(metadata), vector_store_id, files: await readLinks(db, holderOf(thread)) };
}
