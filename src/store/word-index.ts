import type { Database } from "./schema.js";

export interface IndexedPassage {
  seq: number;
  entryKey: number;
  storeKey: number;
  text: string;
}

/** The files to search, and the stores that they are in. */
export interface WordScope {
  entryKeys: number[];
  storeKeys: number[];
}

export interface WordSearch {
  passages: number;
  /** The passages that have the phrase, by BM25 and the best first. Only the ratios of strengths mean anything. */
  find(phrase: string, limit: number): Promise<{ seq: number; strength: number }[]>;
}

/** The full-text index. A passage leaves it when its row is deleted. */
export interface WordIndex {
  /** Call it inside a write. */
  add(db: Database, passages: IndexedPassage[]): Promise<void>;
  open(db: Database, scope: WordScope): Promise<WordSearch>;
}
