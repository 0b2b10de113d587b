// The stored copy of a thread's /mnt/data.

import { posix } from "node:path";
import { sql } from "kysely";
import type { Placement } from "../../sandbox/sandbox.js";
import { batches } from "../../store/batches.js";
import type { Blobs } from "../../store/blobs/blobs.js";
import type { Database, Tables } from "../../store/schema.js";

export type Entry = Omit<Tables["workspace_entries"], "thread_key">;

const MAX_LINK_HOPS = 8;
const COLUMNS = ["type", "path", "blob", "file_id", "bytes", "executable", "target"] as const;

export function entryOf(type: Entry["type"], path: string, rest: Partial<Entry> = {}): Entry {
  return { type, path, blob: null, file_id: null, bytes: 0, executable: 0, target: null, ...rest };
}

/** In order of path, so a folder comes before its content. */
export function readEntries(db: Database, threadKey: number, paths?: string[]): Promise<Entry[]> {
  const all = db.selectFrom("workspace_entries").select(COLUMNS).where("thread_key", "=", threadKey).orderBy("path");
  return (paths ? all.where("path", "in", paths) : all).execute();
}

export async function countEntries(db: Database, threadKey: number): Promise<number> {
  const all = db.selectFrom("workspace_entries").where("thread_key", "=", threadKey);
  return (await all.select((eb) => eb.fn.countAll<number>().as("count")).executeTakeFirstOrThrow()).count;
}

export async function removeEntries(db: Database, threadKey: number, paths: string[]): Promise<void> {
  for (const batch of batches(paths)) {
    await db.deleteFrom("workspace_entries").where("thread_key", "=", threadKey).where("path", "in", batch).execute();
  }
}

export async function writeEntries(db: Database, threadKey: number, entries: Entry[]): Promise<void> {
  for (const batch of batches(entries)) {
    const paths = batch.map(({ path }) => path);
    await removeEntries(db, threadKey, paths);
    const rows = batch.map((entry) => ({ ...entry, thread_key: threadKey }));
    await db.insertInto("workspace_entries").values(rows).execute();
  }
}

/** Once their sandbox has gone, unstored files are back at the version stored before, or are no more. */
export async function dropUnstored(db: Database, threadKey: number): Promise<void> {
  const isUnstored = sql<boolean>`thread_key = ${threadKey} AND type = 'unstored'`;
  await db.deleteFrom("workspace_entries").where(isUnstored).where("blob", "is", null).execute();
  await db.updateTable("workspace_entries").set({ type: "file" }).where(isUnstored).execute();
}

export function placementOf({ type, path, blob, bytes, executable, target }: Entry, blobs: Blobs): Placement {
  if (type === "directory") return { type, path };
  if (type === "symlink") return { type, path, target: target ?? "" };
  return { type: "file", path, bytes, executable: executable === 1, read: () => blobs.read(blob ?? "") };
}

/** The File at each path, links to files included. */
export function fileIdsByPath(entries: Entry[]): Map<string, string> {
  const byPath = new Map(entries.map((entry) => [entry.path, entry]));
  const ids = new Map<string, string>();
  for (const entry of entries) {
    let reached: Entry | undefined = entry;
    for (let hops = 0; reached?.target && hops < MAX_LINK_HOPS; hops++) {
      reached = byPath.get(posix.resolve(posix.dirname(reached.path), reached.target));
    }
    if (reached?.type === "file" && reached.file_id) ids.set(entry.path, reached.file_id);
  }
  return ids;
}
