import { setImmediate as breathe } from "node:timers/promises";
import type { Change } from "../store/blobs/blobs.js";
import type { Database, Tables } from "../store/schema.js";
import type { Store } from "../store/store.js";
import type { Embedder } from "./embedder.js";
import { readPassages } from "./passages.js";
import type { StoreFileRecord } from "./records.js";

/** The least that common servers take in one request. */
const TEXTS_A_REQUEST = 32;
const VECTORS_AT_A_TIME = 512;

/** The passages may have gone meanwhile, or be about to. */
async function saveVectors(db: Database, entryKey: number, rows: Tables["passage_vectors"][]): Promise<void> {
  const kept = await db
    .selectFrom("passages")
    .innerJoin("vector_store_files as entry", "entry.seq", "entry_key")
    .select("passages.seq")
    .where("entry.seq", "=", entryKey)
    .where("status", "in", ["in_progress", "completed"])
    .where(
      "passages.seq",
      "in",
      rows.map(({ seq }) => seq),
    )
    .execute();
  if (kept.length === 0) return;
  await db
    .insertInto("passage_vectors")
    .values(rows.filter((row) => kept.some(({ seq }) => seq === row.seq)))
    .onConflict((conflict) => conflict.column("seq").doUpdateSet((eb) => ({ vector: eb.ref("excluded.vector") })))
    .execute();
}

/** Gives each of an entry's passages a vector, in place of any that another model made. */
export async function embedPassages(
  store: Store,
  embedder: Embedder,
  { tenant, seq: entryKey }: { tenant: string; seq: number },
  signal: AbortSignal,
): Promise<void> {
  const write = (change: Change<unknown>): Promise<unknown> => store.write(change, { tenant, durable: false });
  const mark = (embedding_model: string | null): Promise<unknown> =>
    write((db) => db.updateTable("vector_store_files").set({ embedding_model }).where("seq", "=", entryKey).execute());
  await mark(null);
  for await (const passages of readPassages(store.db, entryKey, TEXTS_A_REQUEST)) {
    const texts = passages.map(({ text }) => text);
    const vectors = await embedder.embed(texts, { signal });
    const rows = vectors.map(({ buffer }, index) => ({ seq: passages[index]?.seq ?? 0, vector: Buffer.from(buffer) }));
    await write((db) => saveVectors(db, entryKey, rows));
  }
  await mark(embedder.model);
}

function cosine(query: Float32Array, stored: Buffer): number {
  if (stored.length !== query.byteLength) return 0;
  const vector = new Float32Array(new Uint8Array(stored).buffer);
  let sum = 0;
  for (let index = 0; index < vector.length; index++) sum += (vector[index] as number) * (query[index] as number);
  return Math.min(Math.max(sum, 0), 1);
}

/** Small files are read together, since each query may cross a network. */
function groupsOf(entries: StoreFileRecord[]): number[][] {
  const groups: number[][] = [];
  let room = 0;
  for (const { seq, tokens, chunk_tokens, overlap_tokens } of entries) {
    const passages = 1 + tokens / (chunk_tokens - overlap_tokens);
    if (passages > room) {
      groups.push([]);
      room = VECTORS_AT_A_TIME;
    }
    groups.at(-1)?.push(seq);
    room -= passages;
  }
  return groups;
}

/** For each query, how near every passage of the entries is to it, from 0 to 1. The search is exact. */
export async function scoreByMeaning(
  db: Database,
  entries: StoreFileRecord[],
  queries: Float32Array[],
): Promise<Map<number, number>[]> {
  const scores = queries.map(() => new Map<number, number>());
  const all = db.selectFrom("passages").innerJoin("passage_vectors", "passage_vectors.seq", "passages.seq");
  for (const keys of groupsOf(entries)) {
    // Only an equality lets a large file's pages follow the index.
    const some = keys.length === 1 ? all.where("entry_key", "=", keys[0] ?? 0) : all.where("entry_key", "in", keys);
    const own = some.select(["passages.seq", "vector"]).orderBy("passages.seq");
    for (let after: number | undefined = 0; after !== undefined; await breathe()) {
      const rows: { seq: number; vector: Buffer }[] = await own
        .where("passages.seq", ">", after)
        .limit(VECTORS_AT_A_TIME)
        .execute();
      for (const [index, query] of queries.entries()) {
        for (const { seq, vector } of rows) scores[index]?.set(seq, cosine(query, vector));
      }
      after = rows[VECTORS_AT_A_TIME - 1]?.seq;
    }
  }
  return scores;
}
