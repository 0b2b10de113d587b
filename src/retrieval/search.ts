import type { Store } from "../store/store.js";
import type { Embedder } from "./embedder.js";
import { type Attributes, type Filter, passes } from "./filters.js";
import { scoreByWords } from "./keywords.js";
import type { StoreFileRecord } from "./records.js";
import { scoreByMeaning } from "./vectors.js";

export const MAX_QUERIES = 16;
export const MAX_QUERY_LENGTH = 4096;
const DEFAULT_WEIGHTS = { text: 0.3, embedding: 0.7 };
const MAX_HITS = 50;

export interface SearchRequest {
  /** A passage scores as its best match among these. */
  queries: string[];
  limit?: number;
  scoreThreshold?: number;
  filter?: Filter | null;
  /** The shares of words and of meaning in a score, when there is an embedding model. */
  weights?: { text: number; embedding: number };
  signal?: AbortSignal;
}

export interface Hit {
  fileId: string;
  filename: string;
  text: string;
  /** From 0 to 1. */
  score: number;
  attributes: Attributes;
}

export interface SearchContext {
  store: Store;
  embedder: Embedder | undefined;
  onError(error: unknown): void;
}

export type NamedStoreFile = StoreFileRecord & { filename: string };

/** Nothing when the model is away: words alone are a better answer than none. */
async function nearness(
  { store, embedder, onError }: SearchContext,
  entries: NamedStoreFile[],
  { queries, signal }: SearchRequest,
) {
  const embedded = entries.filter(({ embedding_model }) => embedding_model === embedder?.model);
  if (!embedder || embedded.length === 0) return [];
  try {
    return await scoreByMeaning(store.db, embedded, await embedder.embed(queries, { signal, maxRetries: 1 }));
  } catch (error) {
    signal?.throwIfAborted();
    onError(error);
    return [];
  }
}

async function rank(
  context: SearchContext,
  entries: NamedStoreFile[],
  request: SearchRequest,
): Promise<[number, number][]> {
  const { text, embedding } = request.weights ?? DEFAULT_WEIGHTS;
  const byMeaning = embedding > 0 ? await nearness(context, entries, request) : [];
  const best = new Map<number, number>();
  for (const [index, query] of request.queries.entries()) {
    request.signal?.throwIfAborted();
    const scores = await scoreByWords(context.store, entries, query);
    for (const [seq, near] of byMeaning[index] ?? []) {
      scores.set(seq, Math.min((text * (scores.get(seq) ?? 0) + embedding * near) / (text + embedding), 1));
    }
    for (const [seq, score] of scores) best.set(seq, Math.max(score, best.get(seq) ?? 0));
  }
  const enough = [...best].filter(([, score]) => score > 0 && score >= (request.scoreThreshold ?? 0));
  return enough.sort(([seqA, a], [seqB, b]) => b - a || seqA - seqB);
}

/** The best passages of the entries that have been read and pass the filter. */
export async function search(context: SearchContext, all: NamedStoreFile[], request: SearchRequest): Promise<Hit[]> {
  const { filter, limit = 10 } = request;
  const wanted = all.filter(
    ({ status, attributes }) => status === "completed" && (!filter || passes(filter, JSON.parse(attributes))),
  );
  // A file that is in two of the stores is searched once.
  const entries = [...new Map(wanted.map((entry) => [entry.id, entry])).values()];
  const queries = request.queries.map((query) => query.trim().slice(0, MAX_QUERY_LENGTH)).filter(Boolean);
  if (entries.length === 0 || queries.length === 0) return [];
  const ranked = await rank(context, entries, { ...request, queries: queries.slice(0, MAX_QUERIES) });
  const top = new Map(ranked.slice(0, Math.min(limit, MAX_HITS)));
  const rows = await context.store.db
    .selectFrom("passages")
    .selectAll()
    .where("seq", "in", [...top.keys()])
    .orderBy("seq")
    .execute();
  const hits = rows.flatMap(({ seq, entry_key, text }) => {
    const entry = entries.find((candidate) => candidate.seq === entry_key);
    if (!entry) return [];
    const attributes: Attributes = JSON.parse(entry.attributes);
    return [{ fileId: entry.id, filename: entry.filename, text: text.trim(), score: top.get(seq) ?? 0, attributes }];
  });
  return hits.sort((a, b) => b.score - a.score);
}
