import { setImmediate as breathe, setTimeout as sleep } from "node:timers/promises";
import type { Updateable } from "kysely";
import { explain } from "../errors.js";
import type { ThreadRef } from "../interpreter/cells/step.js";
import { DatabaseOutage } from "../store/backend.js";
import { BlobOutage } from "../store/blobs/blobs.js";
import type { Database, Tables } from "../store/schema.js";
import type { Store } from "../store/store.js";
import { type Chunk, chunksOf, countTokens } from "./chunks.js";
import type { Embedder } from "./embedder.js";
import { type ExtractionContext, extract } from "./extraction.js";
import { insertPassages, PASSAGES_AT_A_TIME, removePassages } from "./passages.js";
import type { StoreFileRecord } from "./records.js";
import type { StoreFileError } from "./tables.js";
import { embedPassages } from "./vectors.js";

const WATCH_EVERY_MS = 500;
const RETRY_MS = 2000;

export interface IngestionContext extends ExtractionContext {
  store: Store;
  embedder: Embedder | undefined;
  onError(error: unknown): void;
}

/** An entry that this process has taken. It may be cancelled or removed at any moment. */
function claimed(db: Database, { seq, owner }: StoreFileRecord) {
  return db.updateTable("vector_store_files").where("seq", "=", seq).where("owner", "=", owner);
}

async function isClaimed(db: Database, { seq, owner }: StoreFileRecord): Promise<boolean> {
  return (
    (await db.selectFrom("vector_store_files").select("owner").where("seq", "=", seq).executeTakeFirst())?.owner ===
    owner
  );
}

function isOutage(error: unknown): boolean {
  return error instanceof BlobOutage || error instanceof DatabaseOutage;
}

function failure({ code, message }: StoreFileError): Updateable<Tables["vector_store_files"]> {
  return { status: "failed", error_code: code, error_message: message };
}

async function index(
  store: Store,
  tenant: string,
  entry: StoreFileRecord,
  text: string,
  signal: AbortSignal,
): Promise<void> {
  const chunks: Chunk[] = [];
  const flush = async (db: Database): Promise<void> => {
    const some = chunks.splice(0);
    if (await isClaimed(db, entry)) await insertPassages(db, store.words, entry, some);
  };
  // An attempt that a restart cut short may have left some.
  await removePassages(store, entry.seq, signal);
  for (const chunk of chunksOf(text, entry)) {
    if (chunks.push(chunk) < PASSAGES_AT_A_TIME) continue;
    await store.write(flush, { tenant, durable: false });
    await breathe(undefined, { signal });
  }
  await store.write(flush, { tenant, durable: false });
}

async function read(context: IngestionContext, thread: ThreadRef, entry: StoreFileRecord, signal: AbortSignal) {
  const extraction = await extract(context, thread, entry.id, signal);
  if ("error" in extraction) return failure(extraction.error);
  const { text } = extraction;
  await index(context.store, thread.tenant, entry, text, signal);
  if (context.embedder)
    await embedPassages(context.store, context.embedder, { tenant: thread.tenant, seq: entry.seq }, signal);
  return { status: "completed" as const, tokens: countTokens(text), usage_bytes: Buffer.byteLength(text) };
}

/** Reads a claimed entry and stores what became of it. True if it was read, and so left its sandbox clean. */
export async function ingest(
  context: IngestionContext,
  thread: ThreadRef,
  entry: StoreFileRecord,
  stop: AbortSignal,
): Promise<boolean> {
  const { store, onError } = context;
  const dropped = new AbortController();
  const signal = AbortSignal.any([stop, dropped.signal]);
  const watch = setInterval(() => {
    isClaimed(store.db, entry).then((is) => is || dropped.abort(), onError);
  }, WATCH_EVERY_MS);
  let outcome: Updateable<Tables["vector_store_files"]> = {};
  try {
    outcome = await read(context, thread, entry, signal);
  } catch (error) {
    const known = explain(error);
    // With no outcome, the entry goes back in the queue.
    if (known?.code === "overloaded" || [known, known?.cause].some(isOutage))
      await sleep(RETRY_MS, undefined, { signal }).catch(() => {});
    else if (!signal.aborted) {
      if (known?.code !== "not_found" && known?.code !== "quota_exceeded") onError(error);
      outcome = failure({
        code: "server_error",
        message: known?.message ?? "The service failed. Its log has the cause.",
      });
    }
  } finally {
    clearInterval(watch);
  }
  await store.write(
    (db) =>
      claimed(db, entry)
        .set({ ...outcome, owner: null })
        .execute(),
    { tenant: thread.tenant },
  );
  return outcome.status === "completed";
}
