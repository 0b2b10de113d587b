import { z } from "zod";
import { ThreadboxError } from "../../errors.js";
import type { Files } from "../../files/files.js";
import type { Interpreter } from "../../interpreter/interpreter.js";
import { ChunkingStrategy } from "../../retrieval/chunks.js";
import { getStore } from "../../retrieval/records.js";
import type { Retrieval } from "../../retrieval/retrieval.js";
import { insertStore } from "../../retrieval/stores.js";
import type { Database } from "../../store/schema.js";
import type { Store } from "../../store/store.js";
import type { Quota } from "../../tenants/quota.js";
import { checkFiles, type FileUse, forAnyTool, forCode } from "./linked-files.js";
import { Metadata } from "./settings.js";

export const MAX_FILES = 20;

/** What assistants, threads and runs work with. */
export interface AssistantsContext {
  store: Store;
  quota: Quota;
  files: Files;
  interpreter: Interpreter;
  retrieval: Retrieval;
  onError(error: unknown): void;
}

const NewStore = z.strictObject({
  file_ids: z.array(z.string()).max(10_000).optional(),
  chunking_strategy: ChunkingStrategy.optional(),
  metadata: Metadata.nullish(),
});

export const ToolResources = z.strictObject({
  code_interpreter: z.strictObject({ file_ids: z.array(z.string()).max(MAX_FILES).nullish() }).nullish(),
  file_search: z
    .strictObject({
      vector_store_ids: z.array(z.string()).max(1).nullish(),
      vector_stores: z.array(NewStore).max(1).nullish(),
    })
    .refine((given) => !given.vector_store_ids?.length || !given.vector_stores?.length, "expected one vector store")
    .nullish(),
});
export type ToolResources = z.infer<typeof ToolResources>;

/** Undefined for a part that the request leaves as it is. */
export interface Resources {
  files?: FileUse[];
  storeId?: string | null;
}

export function tooManyFiles(param: string): ThreadboxError {
  return new ThreadboxError("invalid_request", `An assistant may have at most ${MAX_FILES} files.`, { param });
}

/** Checks what a request names, in either dialect's spelling, and makes the store that it describes. */
export async function resolveResources(
  db: Database,
  { files, retrieval }: AssistantsContext,
  tenant: string,
  { file_ids, tool_resources }: { file_ids?: string[] | null; tool_resources?: ToolResources | null },
): Promise<Resources> {
  const { code_interpreter, file_search } = tool_resources ?? {};
  const resources: Resources = {};
  if (file_ids || code_interpreter) {
    const param = file_ids ? "file_ids" : "tool_resources.code_interpreter.file_ids";
    resources.files = [...forAnyTool(file_ids), ...forCode(code_interpreter?.file_ids)];
    if (new Set(resources.files.map(({ id }) => id)).size > MAX_FILES) throw tooManyFiles(param);
    await checkFiles(db, files, tenant, resources.files, param);
  }
  const [storeId] = file_search?.vector_store_ids ?? [];
  const [described] = file_search?.vector_stores ?? [];
  if (described) {
    const store = await insertStore(db, tenant, { metadata: described.metadata });
    const entries = (described.file_ids ?? []).map((fileId) => ({ fileId, chunking: described.chunking_strategy }));
    await retrieval.entries.insert(db, store, entries, "tool_resources.file_search.vector_stores");
    resources.storeId = store.id;
  } else if (storeId !== undefined) {
    resources.storeId = (await getStore(db, tenant, storeId, "tool_resources.file_search.vector_store_ids")).id;
  } else if (file_search) resources.storeId = null;
  return resources;
}
