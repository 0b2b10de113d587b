import { sql } from "kysely";
import type { WordIndex } from "../word-index.js";

/** The token that marks a store's rows. */
const storeToken = (storeKey: number): string => `s${storeKey}`;

/** FTS5, where a row has its passage's number. */
export const sqliteWords: WordIndex = {
  async add(db, passages) {
    for (const { seq, storeKey, text } of passages) {
      const row = sql.join([seq, storeToken(storeKey), text]);
      await sql`INSERT INTO passage_words (rowid, store, words) VALUES (${row})`.execute(db);
    }
  },

  async open(db, { entryKeys, storeKeys }) {
    const keys = sql`(SELECT value FROM json_each(${JSON.stringify(entryKeys)}))`;
    const stores = storeKeys.map(storeToken).join(" OR ");
    const counted = await sql<{ n: number }>`SELECT count(*) AS n FROM passages WHERE entry_key IN ${keys}`.execute(db);
    return {
      passages: counted.rows[0]?.n ?? 0,
      async find(phrase, limit) {
        const match = `store: (${stores}) AND words: "${phrase.replaceAll('"', '""')}"`;
        const { rows } = await sql<{ seq: number; strength: number }>`
          SELECT seq, -bm25(passage_words, 0, 1) AS strength
          FROM passage_words CROSS JOIN passages ON seq = passage_words.rowid
          WHERE passage_words MATCH ${match} AND +entry_key IN ${keys}
          ORDER BY strength DESC LIMIT ${limit}`.execute(db);
        return rows;
      },
    };
  },
};
