import { setImmediate as breathe } from "node:timers/promises";
import type { Database } from "../store/schema.js";
import type { Store } from "../store/store.js";
import type { Chunk } from "./chunks.js";
import type { StoreFileRecord } from "./records.js";
import { indexable } from "./words.js";

/** Every query holds the one thread and the one connection, so a large document goes a little at a time. */
export const PASSAGES_AT_A_TIME = 64;

export type Passage = Chunk & { seq: number };

/** The token that marks a store's rows in the full-text index. */
export function storeToken(storeKey: number): string {
  return `s${storeKey}`;
}

/** Call it inside a write. */
export async function insertPassages(db: Database, entry: StoreFileRecord, chunks: Chunk[]): Promise<void> {
  for (const chunk of chunks) {
    const row = { ...chunk, entry_key: entry.seq };
    const { seq } = await db.insertInto("passages").values(row).returning("seq").executeTakeFirstOrThrow();
    const words = { rowid: seq, store: storeToken(entry.store_key), words: indexable(chunk.text) };
    await db.insertInto("passage_words").values(words).execute();
  }
}

export async function* readPassages(
  db: Database,
  entryKey: number,
  count = PASSAGES_AT_A_TIME,
): AsyncGenerator<Passage[]> {
  const all = db.selectFrom("passages").select(["seq", "overlap", "text"]).where("entry_key", "=", entryKey);
  for (let after = 0; ; await breathe()) {
    const passages = await all.where("seq", ">", after).orderBy("seq").limit(count).execute();
    if (passages.length > 0) yield passages;
    if (passages.length < count) return;
    after = passages.at(-1)?.seq ?? after;
  }
}

export async function readText(db: Database, entryKey: number): Promise<string> {
  let whole = "";
  for await (const passages of readPassages(db, entryKey)) {
    for (const { text, overlap } of passages) whole += text.slice(overlap);
  }
  return whole;
}

export async function removePassages({ db }: Store, entryKey: number, signal: AbortSignal): Promise<void> {
  const some = db.selectFrom("passages").select("seq").where("entry_key", "=", entryKey).limit(PASSAGES_AT_A_TIME);
  while ((await db.deleteFrom("passages").where("seq", "in", some).executeTakeFirstOrThrow()).numDeletedRows > 0) {
    await breathe(undefined, { signal });
  }
}

/** Removes the passages of entries that were deleted, cancelled or failed. */
export async function collectPassages(store: Store, signal: AbortSignal): Promise<void> {
  for (const { entry_key } of await store.db.selectFrom("released_passages").selectAll().execute()) {
    await removePassages(store, entry_key, signal);
    await store.db.deleteFrom("released_passages").where("entry_key", "=", entry_key).execute();
  }
}
