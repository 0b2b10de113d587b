import type { Selectable, Updateable } from "kysely";
import { z } from "zod";
import { ThreadboxError } from "../../errors.js";
import { newId } from "../../store/ids.js";
import { type Page, type PageRequest, readPage } from "../../store/paging.js";
import { type Database, now, type Tables } from "../../store/schema.js";
import type { ThreadRef } from "../cells/step.js";

export type ThreadRecord = Selectable<Tables["threads"]>;

export const ThreadId = z.string().regex(/^[A-Za-z0-9_.:-]{1,128}$/, "expected 1 to 128 letters, digits or _ . : -");
/** Begins the id of a thread that the service makes for its own use. No caller can name one. */
export const SCRATCH_PREFIX = "~";

/** Another process that shares the data folder has changed the thread. */
export class StaleThread extends Error {}

export function noSuchThread(id: string): ThreadboxError {
  return new ThreadboxError("not_found", `No thread found with id '${id}'.`);
}

export function findThread(db: Database, { tenant, id }: ThreadRef): Promise<ThreadRecord | undefined> {
  return db.selectFrom("threads").selectAll().where("tenant", "=", tenant).where("id", "=", id).executeTakeFirst();
}

export async function getThread(db: Database, ref: ThreadRef): Promise<ThreadRecord> {
  const thread = await findThread(db, ref);
  if (!thread) throw noSuchThread(ref.id);
  return thread;
}

export function listThreads(db: Database, tenant: string, page: PageRequest): Promise<Page<ThreadRecord>> {
  const own = db.selectFrom("threads").selectAll().where("tenant", "=", tenant);
  return readPage(own.where("id", "not like", `${SCRATCH_PREFIX}%`), "threads", page, "key");
}

/** Call it inside a write. `memory` applies only to a new thread. */
export async function ensureThread(db: Database, ref: ThreadRef, memory?: number): Promise<ThreadRecord> {
  const row = { tenant: ref.tenant, id: ref.id, created_at: now(), touched_at: now(), revision: "", memory };
  return (
    (await findThread(db, ref)) ?? (await db.insertInto("threads").values(row).returningAll().executeTakeFirstOrThrow())
  );
}

/** Writes `changes`, provided that nobody has written since `thread` was read. */
export async function reviseThread(
  db: Database,
  thread: ThreadRecord,
  changes: Omit<Updateable<Tables["threads"]>, "key">,
): Promise<ThreadRecord> {
  const revised = { ...changes, revision: newId("", 12) };
  const { numUpdatedRows } = await db
    .updateTable("threads")
    .set(revised)
    .where("key", "=", thread.key)
    .where("revision", "=", thread.revision)
    .executeTakeFirstOrThrow();
  if (!numUpdatedRows) throw new StaleThread();
  return { ...thread, ...revised };
}

export function variablesOf(thread: ThreadRecord | undefined): string[] {
  return JSON.parse(thread?.variables ?? "[]");
}
