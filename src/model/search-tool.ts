import type { Document, Retrieval, Scope } from "../retrieval/retrieval.js";
import type { Passage, SearchTool } from "./conversation.js";
import { clip, estimateTokens } from "./fitting.js";
import { showSource } from "./sources.js";

const SHORT_DOCUMENT_TOKENS = 4000;
const MAX_WHOLE_TOKENS = 16_000;
const PASSAGE_TOKENS = 1100;
const MAX_RESULTS = 20;

export interface SearchToolOptions {
  /** The tokens that a whole prompt may take. Documents get a quarter, and so do the results of a search. */
  promptTokens: number;
  maxResults?: number;
  scoreThreshold?: number;
  signal: AbortSignal;
}

function describe({ filename, status, error }: Document): string {
  const name = JSON.stringify(filename);
  if (status === "completed") return name;
  return `${name} (${status === "in_progress" ? "still being read" : `cannot be read: ${error?.message ?? status}`})`;
}

/** The search tool over a scope, once its files have been read. Short ones go into the prompt, the newest first. */
export async function openSearch(retrieval: Retrieval, scope: Scope, options: SearchToolOptions): Promise<SearchTool> {
  const { promptTokens, scoreThreshold, signal } = options;
  const share = Math.floor(promptTokens / 4);
  const documents: Passage[] = [];
  const others: string[] = [];
  let room = Math.min(share, MAX_WHOLE_TOKENS);
  for (const document of (await retrieval.whenReady(scope, { signal })).toReversed()) {
    const { fileId, filename, tokens } = document;
    const text = tokens <= Math.min(room, SHORT_DOCUMENT_TOKENS) ? await retrieval.wholeText(document) : "";
    const cost = estimateTokens(showSource({ number: 0, fileId, filename, text }));
    if (text && cost <= room) {
      documents.unshift({ fileId, filename, text });
      room -= cost;
    } else others.push(describe(document));
  }
  const limit = options.maxResults ?? Math.min(Math.max(Math.floor(share / PASSAGE_TOKENS), 1), MAX_RESULTS);
  const listing =
    others.length > 0 ? `Files to search: ${clip(others.join(", "), Math.min(share / 4, 2000))}` : undefined;
  return {
    documents,
    notes: listing ?? (documents.length === 0 ? "There are no files to search." : undefined),
    async search(query, signal) {
      const hits = await retrieval.search(scope, { queries: [query], limit, scoreThreshold, signal });
      return hits.map(({ fileId, filename, text, score }) => ({ fileId, filename, text, score }));
    },
  };
}
