import { setImmediate as breathe } from "node:timers/promises";
import { sql } from "kysely";
import type { Database } from "../store/schema.js";
import { storeToken } from "./passages.js";
import type { StoreFileRecord } from "./records.js";
import { termsOf } from "./words.js";

/** A word that is in more passages than this says little about any of them. */
const MATCHES_A_TERM = 10_000;

/**
 * How well the passages that share a word with the query match it, from 0 to 1: BM25, a word at a time.
 * FTS5's own sum would weigh words by their rarity among all tenants' files, and has no scale for a threshold.
 */
export async function scoreByWords(
  db: Database,
  entries: StoreFileRecord[],
  query: string,
): Promise<Map<number, number>> {
  const keys = sql`(SELECT value FROM json_each(${JSON.stringify(entries.map(({ seq }) => seq))}))`;
  const stores = [...new Set(entries.map(({ store_key }) => storeToken(store_key)))].join(" OR ");
  const counted = await sql<{ n: number }>`SELECT count(*) AS n FROM passages WHERE entry_key IN ${keys}`.execute(db);
  const total = counted.rows[0]?.n ?? 0;
  const sums = new Map<number, number>();
  let fullWeight = 0;
  for (const term of termsOf(query)) {
    const { rows } = await sql<{ seq: number; strength: number }>`
      SELECT seq, -bm25(passage_words, 0, 1) AS strength
      FROM passage_words CROSS JOIN passages ON seq = passage_words.rowid
      WHERE passage_words MATCH ${`store: (${stores}) AND words: ${term}`} AND +entry_key IN ${keys}
      ORDER BY strength DESC LIMIT ${MATCHES_A_TERM}`.execute(db);
    const found = Math.max(rows.length, 1);
    const weight = Math.log(1 + (Math.max(total - found, 0) + 0.5) / (found + 0.5));
    fullWeight += weight;
    // Dividing by the best cancels the rarity that FTS5 put in, and leaves how often the passage has the word.
    const best = rows[0]?.strength || 1;
    for (const { seq, strength } of rows) sums.set(seq, (sums.get(seq) ?? 0) + (weight * (1 + strength / best)) / 2);
    await breathe();
  }
  return new Map([...sums].map(([seq, sum]) => [seq, Math.min(sum / fullWeight, 1)]));
}
