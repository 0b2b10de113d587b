import { setImmediate as breathe } from "node:timers/promises";
import type { Store } from "../store/store.js";
import type { StoreFileRecord } from "./records.js";
import { termsOf } from "./words.js";

/** A word that is in more passages than this says little about any of them. */
const MATCHES_A_TERM = 10_000;

/**
 * How well the passages that share a word with the query match it, from 0 to 1: BM25, a word at a time.
 * FTS5's own sum would weigh words by their rarity among all tenants' files, and has no scale for a threshold.
 */
export async function scoreByWords(
  { db, words }: Store,
  entries: StoreFileRecord[],
  query: string,
): Promise<Map<number, number>> {
  const storeKeys = [...new Set(entries.map(({ store_key }) => store_key))];
  const { passages: total, find } = await words.open(db, { entryKeys: entries.map(({ seq }) => seq), storeKeys });
  const sums = new Map<number, number>();
  let fullWeight = 0;
  for (const term of termsOf(query)) {
    const rows = await find(term, MATCHES_A_TERM);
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
