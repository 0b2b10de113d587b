import { z } from "zod";

export const StaticChunking = z.strictObject({
  type: z.literal("static"),
  static: z
    .strictObject({ max_chunk_size_tokens: z.int().min(100).max(4096), chunk_overlap_tokens: z.int().min(0) })
    .refine((sizes) => sizes.chunk_overlap_tokens <= sizes.max_chunk_size_tokens / 2, {
      path: ["chunk_overlap_tokens"],
      error: "it may be at most half of max_chunk_size_tokens",
    }),
});

export const ChunkingStrategy = z.discriminatedUnion("type", [
  z.strictObject({ type: z.literal("auto") }),
  StaticChunking,
]);
export type ChunkingStrategy = z.infer<typeof ChunkingStrategy>;

export interface ChunkSizes {
  chunk_tokens: number;
  overlap_tokens: number;
}

export interface Chunk {
  text: string;
  /** How much of its start repeats the chunk before, in UTF-16 units. */
  overlap: number;
}

/** Where a chunk would best end: a paragraph, a line, a sentence, a word. */
const BREAKS = [/\n\s*\n/g, /\n/g, /[.!?]\s|[。！？]/g, /\s|[，、；]/g];

export function sizesOf(strategy: ChunkingStrategy | undefined): ChunkSizes {
  if (strategy?.type !== "static") return { chunk_tokens: 800, overlap_tokens: 400 };
  return { chunk_tokens: strategy.static.max_chunk_size_tokens, overlap_tokens: strategy.static.chunk_overlap_tokens };
}

/** Every model has its own tokenizer, so this is an estimate: four Latin letters, two Cyrillic, one Chinese. */
function weightAt(text: string, index: number): number {
  const unit = text.charCodeAt(index);
  return unit < 0x80 ? 0.25 : unit < 0x800 ? 0.5 : 1;
}

export function countTokens(text: string): number {
  let tokens = 0;
  for (let index = 0; index < text.length; index++) tokens += weightAt(text, index);
  return Math.ceil(tokens);
}

/** How far `tokens` reach from `from`, forwards or backwards, without cutting a surrogate pair. */
function reach(text: string, from: number, tokens: number, step: 1 | -1): number {
  let index = from;
  for (let left = tokens; step > 0 ? index < text.length : index > 0; index += step) {
    left -= weightAt(text, step > 0 ? index : index - 1);
    if (left < 0) break;
  }
  return (text.codePointAt(index - 1) ?? 0) > 0xffff ? index - step : index;
}

function breaksIn(text: string, from: number, to: number): number[] {
  const span = text.slice(from, to);
  for (const pattern of BREAKS) {
    const found = [...span.matchAll(pattern)].map((match) => from + match.index + match[0].length);
    if (found.length > 0) return found;
  }
  return [];
}

/** Cuts a text at natural breaks. The chunks, less their overlaps, add up to exactly the text. */
export function* chunksOf(text: string, { chunk_tokens, overlap_tokens }: ChunkSizes): Generator<Chunk> {
  let start = 0;
  let covered = 0;
  while (covered < text.length) {
    const limit = reach(text, start, chunk_tokens, 1);
    const earliestEnd = Math.ceil((covered + limit) / 2);
    const end = limit === text.length ? limit : (breaksIn(text, earliestEnd, limit).at(-1) ?? limit);
    yield { text: text.slice(start, end), overlap: covered - start };
    const earliestStart = Math.max(reach(text, end, overlap_tokens, -1), start);
    start = breaksIn(text, earliestStart, Math.floor((earliestStart + end) / 2))[0] ?? earliestStart;
    covered = end;
  }
}
