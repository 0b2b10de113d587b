import { z } from "@hono/zod-openapi";
import { pageQuery } from "../../http/lists.js";
import type { Batch } from "../../retrieval/batches.js";
import { ChunkingStrategy, StaticChunking } from "../../retrieval/chunks.js";
import { Attributes, Filter } from "../../retrieval/filters.js";
import { errorOf, hasExpired, type StoreFileRecord } from "../../retrieval/records.js";
import { type Hit, MAX_QUERIES, MAX_QUERY_LENGTH } from "../../retrieval/search.js";
import type { VectorStore } from "../../retrieval/stores.js";
import { StoreFileError, StoreFileStatus } from "../../retrieval/tables.js";

export const Metadata = z
  .record(z.string().max(64), z.string().max(512))
  .refine((metadata) => Object.keys(metadata).length <= 16, "there may be at most 16 keys");
const ExpiresAfter = z.strictObject({ anchor: z.literal("last_active_at"), days: z.int().min(1).max(365) });
const count = z.int();
const FileCounts = z.object({ in_progress: count, completed: count, failed: count, cancelled: count, total: count });
const TextPart = z.object({ type: z.literal("text"), text: z.string() });
const lastPage = { has_more: z.literal(false), next_page: z.null() };

export const UpdateStore = z.strictObject({
  name: z.string().max(256).nullish(),
  expires_after: ExpiresAfter.nullish(),
  metadata: Metadata.nullish(),
});

export const CreateStore = UpdateStore.extend({
  description: z.string().max(512).nullish(),
  file_ids: z.array(z.string()).max(500).optional(),
  chunking_strategy: ChunkingStrategy.optional(),
});

export const UpdateStoreFile = z.strictObject({ attributes: Attributes.nullable() });

const entrySettings = { chunking_strategy: ChunkingStrategy.optional(), attributes: Attributes.nullish() };
export const CreateStoreFile = z.strictObject({ file_id: z.string(), ...entrySettings });

export const CreateBatch = z
  .strictObject({
    file_ids: z.array(z.string()).min(1).max(2000).optional(),
    files: z.array(CreateStoreFile).min(1).max(2000).optional(),
    ...entrySettings,
  })
  .refine(({ file_ids, files }) => !file_ids !== !files, { path: ["file_ids"], error: "give either it or 'files'" });

export const StoreFilePageQuery = pageQuery().extend({ filter: StoreFileStatus.optional() });

const Query = z.string().trim().min(1).max(MAX_QUERY_LENGTH);
export const SearchBody = z.strictObject({
  query: z.union([Query, z.array(Query).min(1).max(MAX_QUERIES)], {
    error: `expected a text of 1 to ${MAX_QUERY_LENGTH} characters, or a list of up to ${MAX_QUERIES}`,
  }),
  rewrite_query: z.boolean().optional().describe("No model rewrites it. Filler words are always left out."),
  max_num_results: z.int().min(1).max(50).default(10),
  filters: Filter.nullish(),
  ranking_options: z
    .strictObject({
      ranker: z.enum(["none", "auto", "default-2024-11-15"]).optional(),
      score_threshold: z.number().min(0).max(1).optional(),
    })
    .optional(),
});

export const StoreObject = z
  .object({
    id: z.string(),
    object: z.literal("vector_store"),
    created_at: z.int(),
    name: z.string(),
    description: z.string().nullable(),
    usage_bytes: z.int(),
    file_counts: FileCounts,
    status: z.enum(["expired", "in_progress", "completed"]),
    expires_after: ExpiresAfter.optional(),
    expires_at: z.int().nullable(),
    last_active_at: z.int(),
    metadata: Metadata,
  })
  .openapi("VectorStore");

export const StoreFileObject = z
  .object({
    id: z.string(),
    object: z.literal("vector_store.file"),
    usage_bytes: z.int(),
    created_at: z.int(),
    vector_store_id: z.string(),
    status: StoreFileStatus,
    last_error: StoreFileError.nullable(),
    chunking_strategy: StaticChunking,
    attributes: Attributes,
  })
  .openapi("VectorStoreFile");

export const BatchObject = z
  .object({
    id: z.string(),
    object: z.literal("vector_store.files_batch"),
    created_at: z.int(),
    vector_store_id: z.string(),
    status: StoreFileStatus,
    file_counts: FileCounts,
  })
  .openapi("VectorStoreFileBatch");

export const ContentPage = z.object({
  object: z.literal("vector_store.file_content.page"),
  data: z.array(TextPart),
  ...lastPage,
});

const SearchResult = z.object({
  file_id: z.string(),
  filename: z.string(),
  score: z.number(),
  attributes: Attributes,
  content: z.array(TextPart),
});

export const SearchPage = z.object({
  object: z.literal("vector_store.search_results.page"),
  search_query: z.array(z.string()),
  data: z.array(SearchResult),
  ...lastPage,
});

export function renderStore(store: VectorStore): z.infer<typeof StoreObject> {
  const { id, created_at, name, description, counts, expires_after_days: days, expires_at, last_active_at } = store;
  return {
    id,
    object: "vector_store",
    created_at,
    name,
    description,
    usage_bytes: store.usageBytes,
    file_counts: counts,
    status: hasExpired(store) ? "expired" : counts.in_progress > 0 ? "in_progress" : "completed",
    ...(days !== null && { expires_after: { anchor: "last_active_at", days } }),
    expires_at,
    last_active_at,
    metadata: JSON.parse(store.metadata),
  };
}

export function renderStoreFile(storeId: string, entry: StoreFileRecord): z.infer<typeof StoreFileObject> {
  const sizes = { max_chunk_size_tokens: entry.chunk_tokens, chunk_overlap_tokens: entry.overlap_tokens };
  return {
    id: entry.id,
    object: "vector_store.file",
    usage_bytes: entry.usage_bytes,
    created_at: entry.created_at,
    vector_store_id: storeId,
    status: entry.status,
    last_error: errorOf(entry),
    chunking_strategy: { type: "static", static: sizes },
    attributes: JSON.parse(entry.attributes),
  };
}

export function renderBatch(storeId: string, { id, created_at, status, counts }: Batch): z.infer<typeof BatchObject> {
  return { id, object: "vector_store.files_batch", created_at, vector_store_id: storeId, status, file_counts: counts };
}

export function renderHit({ fileId, filename, score, attributes, text }: Hit): z.infer<typeof SearchResult> {
  return { file_id: fileId, filename, score, attributes, content: [{ type: "text", text }] };
}
