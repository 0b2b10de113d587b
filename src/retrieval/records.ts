import type { Selectable, SelectQueryBuilder } from "kysely";
import { ThreadboxError } from "../errors.js";
import { type Database, now, type Tables } from "../store/schema.js";
import type { StoreFileError, StoreFileStatus } from "./tables.js";

export type StoreRecord = Selectable<Tables["vector_stores"]>;
export type StoreFileRecord = Selectable<Tables["vector_store_files"]>;
export type StoreFileQuery = SelectQueryBuilder<Tables, "vector_store_files", object>;

export interface Tally {
  counts: Record<StoreFileStatus | "total", number>;
  usageBytes: number;
}

export function visibleStores(db: Database, tenant: string) {
  return db.selectFrom("vector_stores").selectAll().where("tenant", "=", tenant).where("hidden", "=", 0);
}

export async function getStore(db: Database, tenant: string, id: string, param?: string): Promise<StoreRecord> {
  const store = await visibleStores(db, tenant).where("id", "=", id).executeTakeFirst();
  if (!store) throw new ThreadboxError("not_found", `No vector store found with id '${id}'.`, { param });
  return store;
}

export function hasExpired({ expires_at }: StoreRecord): boolean {
  return expires_at !== null && expires_at <= now();
}

/** Refuses an expired store, and puts off the expiry of any other. Call it inside a write. */
export async function useStore(db: Database, store: StoreRecord): Promise<StoreRecord> {
  if (hasExpired(store)) {
    const message = `Vector store ${store.id} has expired. Create a new one from the same files.`;
    throw new ThreadboxError("invalid_request", message);
  }
  await db.updateTable("vector_stores").set({ last_active_at: now() }).where("seq", "=", store.seq).execute();
  return store;
}

export function storeFilesOf(db: Database, storeKey: number): StoreFileQuery {
  return db.selectFrom("vector_store_files").where("store_key", "=", storeKey);
}

export async function tally(entries: StoreFileQuery): Promise<Tally> {
  const groups = await entries
    .select(({ fn }) => ["status", fn.countAll<number>().as("count"), fn.sum<number>("usage_bytes").as("bytes")])
    .groupBy("status")
    .execute();
  const sum: Tally = { counts: { in_progress: 0, completed: 0, failed: 0, cancelled: 0, total: 0 }, usageBytes: 0 };
  for (const { status, count, bytes } of groups) {
    sum.counts[status] = count;
    sum.counts.total += count;
    sum.usageBytes += bytes;
  }
  return sum;
}

export function errorOf({ error_code, error_message }: StoreFileRecord): StoreFileError | null {
  return error_code === null ? null : { code: error_code, message: error_message ?? "" };
}
