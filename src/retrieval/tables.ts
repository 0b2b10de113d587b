import type { Generated, GeneratedAlways } from "kysely";
import { z } from "zod";

export const StoreFileStatus = z.enum(["in_progress", "completed", "failed", "cancelled"]);
export type StoreFileStatus = z.infer<typeof StoreFileStatus>;

export const StoreFileError = z.object({
  code: z.enum(["server_error", "unsupported_file", "invalid_file"]),
  message: z.string(),
});
export type StoreFileError = z.infer<typeof StoreFileError>;

declare module "../store/schema.js" {
  interface Tables {
    vector_stores: {
      seq: Generated<number>;
      id: string;
      tenant: string;
      /** 1 for the store that holds a tenant's plain files, which no caller can name. */
      hidden: number;
      name: string;
      description: string | null;
      /** JSON. */
      metadata: string;
      created_at: number;
      last_active_at: number;
      expires_after_days: number | null;
      expires_at: GeneratedAlways<number | null>;
    };
    /** An entry: one file in one store. */
    vector_store_files: {
      seq: Generated<number>;
      store_key: number;
      /** The File's. */
      id: string;
      created_at: number;
      status: StoreFileStatus;
      /** The process that is reading it. */
      owner: string | null;
      error_code: StoreFileError["code"] | null;
      error_message: string | null;
      /** JSON. */
      attributes: string;
      chunk_tokens: number;
      overlap_tokens: number;
      tokens: Generated<number>;
      usage_bytes: Generated<number>;
      /** The model that made the vectors of all its passages. */
      embedding_model: string | null;
    };
    vector_store_batches: {
      seq: Generated<number>;
      id: string;
      store_key: number;
      created_at: number;
      cancelled: Generated<number>;
    };
    vector_store_batch_files: { batch_key: number; file_id: string };
    /** An entry's chunks, in order. `overlap` counts the UTF-16 units that repeat the one before. */
    passages: { seq: Generated<number>; entry_key: number; overlap: number; text: string };
    /** 32-bit floats, of length 1 as a vector. */
    passage_vectors: { seq: number; vector: Buffer };
    /** Files whose passages are to go. A cascade would hold the database for as long as a large store takes. */
    released_passages: { entry_key: number };
  }
}
