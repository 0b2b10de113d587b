import { setImmediate as breathe } from "node:timers/promises";
import type { Database } from "../store/schema.js";
import type { Store } from "../store/store.js";
import type { WordIndex } from "../store/word-index.js";
import type { Chunk } from "./chunks.js";
import type { StoreFileRecord } from "./records.js";
import { indexable } from "./words.js";

/** Every query holds the one thread and the one connection, so a large document goes a little at a time. */
export const PASSAGES_AT_A_TIME = 64;

export type Passage = Chunk & { seq: number };

/** Call it inside a write. */
export async function insertPassages(
  db: Database,
  words: WordIndex,
  entry: StoreFileRecord,
  chunks: Chunk[],
): Promise<void> {
  if (chunks.length === 0) return;
  const { seq: entryKey, store_key: storeKey } = entry;
  const insert = db.insertInto("passages").values(chunks.map((chunk) => ({ ...chunk, entry_key: entryKey })));
  // The rows are numbered in the order given, but may come back in any.
  const keys = (await insert.returning("seq").execute()).map(({ seq }) => seq).sort((a, b) => a - b);
  await words.add(
    db,
    chunks.map(({ text }, at) => ({ seq: keys[at] as number, entryKey, storeKey, text: indexable(text) })),
  );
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

/** Passages are not counted toward a tenant's storage, so removing them waits for no other write. */
const UNLOCKED = { tenant: null, durable: false };

export async function removePassages(store: Store, entryKey: number, signal: AbortSignal): Promise<void> {
  const own = store.db.selectFrom("passages").select("seq").where("entry_key", "=", entryKey);
  const remove = (db: Database) =>
    db.deleteFrom("passages").where("seq", "in", own.limit(PASSAGES_AT_A_TIME)).execute();
  while (await own.limit(1).executeTakeFirst()) {
    await store.write(remove, UNLOCKED);
    await breathe(undefined, { signal });
  }
}

/** Removes the passages of entries that were deleted, cancelled or failed. */
export async function collectPassages(store: Store, signal: AbortSignal): Promise<void> {
  const released = await store.db.selectFrom("released_passages").selectAll().execute();
  if (released.length === 0) return;
  await store.alone("collect passages", async () => {
    for (const { entry_key } of released) {
      await removePassages(store, entry_key, signal);
      await store.write(
        (db) => db.deleteFrom("released_passages").where("entry_key", "=", entry_key).execute(),
        UNLOCKED,
      );
    }
  });
}
