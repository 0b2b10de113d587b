import { setImmediate as breathe } from "node:timers/promises";
import type { Database } from "../store/schema.js";
import type { Store } from "../store/store.js";
import type { Embedder } from "./embedder.js";
import { readPassages } from "./passages.js";

/** The least that common servers take in one request. */
const TEXTS_A_REQUEST = 32;
const VECTORS_AT_A_TIME = 512;

/** Gives each of an entry's passages a vector, in place of any that another model made. */
export async function embedPassages(
  store: Store,
  embedder: Embedder,
  entryKey: number,
  signal: AbortSignal,
): Promise<void> {
  const mark = (embedding_model: string | null): Promise<unknown> =>
    store.db.updateTable("vector_store_files").set({ embedding_model }).where("seq", "=", entryKey).execute();
  await mark(null);
  for await (const passages of readPassages(store.db, entryKey, TEXTS_A_REQUEST)) {
    const texts = passages.map(({ text }) => text);
    const vectors = await embedder.embed(texts, { signal });
    const save = async (db: Database): Promise<void> => {
      for (const [index, { buffer }] of vectors.entries()) {
        const vector = Buffer.from(buffer);
        // The passage may have gone meanwhile.
        const row = db
          .selectFrom("passages")
          .select((eb) => ["seq", eb.val(vector).as("vector")])
          .where("seq", "=", passages[index]?.seq ?? 0)
          .where("entry_key", "=", entryKey);
        const insert = db.insertInto("passage_vectors").columns(["seq", "vector"]).expression(row);
        await insert.onConflict((conflict) => conflict.column("seq").doUpdateSet({ vector })).execute();
      }
    };
    await store.write(save, { durable: false });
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

/** For each query, how near every passage of the entries is to it, from 0 to 1. The search is exact. */
export async function scoreByMeaning(
  db: Database,
  entryKeys: number[],
  queries: Float32Array[],
): Promise<Map<number, number>[]> {
  const scores = queries.map(() => new Map<number, number>());
  const all = db.selectFrom("passages").innerJoin("passage_vectors", "passage_vectors.seq", "passages.seq");
  for (const entryKey of entryKeys) {
    const own = all.select(["passages.seq", "vector"]).where("entry_key", "=", entryKey).orderBy("passages.seq");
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
