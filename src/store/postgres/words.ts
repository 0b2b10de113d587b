import { createHash } from "node:crypto";
import { sql } from "kysely";
import { takingTurns } from "../../next-turn.js";
import { batches } from "../batches.js";
import type { Database } from "../schema.js";
import { Stemmer } from "../sqlite/stemmer.js";
import type { IndexedPassage, WordIndex, WordScope, WordSearch } from "../word-index.js";

/** BM25's parameters, as FTS5 has them. */
const [K1, B] = [1.2, 0.75];
/** An index entry's size is bounded, and a run of letters is not. */
const LONGEST_STEM = 100;

/** It stands among a passage's stems, none of which begins so. */
const storeToken = (storeKey: number): string => `#${storeKey}`;
/** Each stem has spaces of its own, so a phrase is a substring, and can be counted even where it repeats at once. */
const spaced = (stems: string[]): string => stems.map((stem) => ` ${stem} `).join("");

/** Stems in a GIN index. PostgreSQL's own text search stems otherwise, and forgets a word's places after 256. */
export class PostgresWords implements WordIndex {
  readonly #stemmer = new Stemmer();

  #stemsOf(text: string): string[] {
    const shorten = (stem: string): string => createHash("sha256").update(stem).digest("base64");
    return this.#stemmer.stemsOf(text).map((stem) => (stem.length > LONGEST_STEM ? shorten(stem) : stem));
  }

  async add(db: Database, passages: IndexedPassage[]): Promise<void> {
    const giveWay = takingTurns();
    for (const batch of batches(passages)) {
      const rows = [];
      for (const { seq, entryKey, storeKey, text } of batch) {
        const stems = [storeToken(storeKey), ...this.#stemsOf(text)];
        rows.push(sql`(${seq}, ${entryKey}, ${stems.length}, ${spaced(stems)})`);
        await giveWay();
      }
      await sql`INSERT INTO passage_stems (seq, entry_key, length, stems) VALUES ${sql.join(rows)}`.execute(db);
    }
  }

  async open(db: Database, { entryKeys, storeKeys }: WordScope): Promise<WordSearch> {
    const own = sql`passage_stems WHERE entry_key = ANY(${entryKeys})`;
    const count = sql<{ passages: number; mean: number | null }>`
      SELECT count(*) AS passages, avg(length) AS mean FROM ${own}`;
    const { passages = 0, mean } = (await count.execute(db)).rows[0] ?? {};
    const damping = sql`${sql.lit(K1)} * (1 - ${sql.lit(B)} + ${sql.lit(B)} * length / ${mean ?? 1}::float8)`;
    const find: WordSearch["find"] = async (phrase, limit) => {
      const stems = this.#stemsOf(phrase);
      if (stems.length === 0) return [];
      const wanted = spaced(stems);
      const { rows } = await sql<{ seq: number; strength: number }>`
        SELECT seq, times / (times + ${damping}) AS strength FROM (
          SELECT seq, length,
            (octet_length(stems) - octet_length(replace(stems, ${wanted}, ''))) / ${Buffer.byteLength(wanted)} AS times
          FROM ${own} AND list_stems(stems) && ${storeKeys.map(storeToken)} AND list_stems(stems) @> ${stems}
          OFFSET 0
        ) counted WHERE times > 0 ORDER BY strength DESC, seq LIMIT ${limit}`.execute(db);
      return rows;
    };
    return { passages, find };
  }

  close(): void {
    this.#stemmer.close();
  }
}
