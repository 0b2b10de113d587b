import { setTimeout as sleep } from "node:timers/promises";
import { type Database, now } from "../store/schema.js";
import { Batches } from "./batches.js";
import { Indexer } from "./indexer.js";
import type { IngestionContext } from "./ingestion.js";
import { readText } from "./passages.js";
import { errorOf, storeFilesOf, useStore, visibleStores } from "./records.js";
import { type Hit, type NamedStoreFile, type SearchRequest, search } from "./search.js";
import { VectorStoreFiles } from "./store-files.js";
import { ensureHiddenStore, findHiddenStore, VectorStores } from "./stores.js";
import type { StoreFileError, StoreFileStatus } from "./tables.js";

const POLL_MS = 100;

/** What to search. Stores and files that have been deleted are left out; a store that has expired is an error. */
export interface Scope {
  tenant: string;
  storeIds?: string[];
  /** Plain Files, in no store. */
  fileIds?: string[];
}

export interface Document {
  key: number;
  fileId: string;
  filename: string;
  status: StoreFileStatus;
  error: StoreFileError | null;
  /** An estimate of its whole text. */
  tokens: number;
}

/** Documents, read in a sandbox and searched by words and by meaning. */
export class Retrieval {
  readonly stores: VectorStores;
  readonly entries: VectorStoreFiles;
  readonly batches: Batches;
  readonly #context: IngestionContext;
  readonly #indexer: Indexer;

  constructor(context: IngestionContext) {
    this.#context = context;
    this.#indexer = new Indexer(context);
    this.entries = new VectorStoreFiles(context.store, context.files, () => this.#indexer.wake());
    this.stores = new VectorStores(context.store, context.files.quota, this.entries);
    this.batches = new Batches(context.store, context.files.quota, this.entries);
  }

  /** Starts to read plain Files. Each is read once, however many ask, and forgotten when it is deleted. */
  async indexFiles(tenant: string, fileIds: string[]): Promise<void> {
    if (fileIds.length === 0) return;
    await this.#context.store.write(
      async (db) => {
        const store = await ensureHiddenStore(db, tenant);
        const unreadable = storeFilesOf(db, store.seq).select("id").where("error_code", "!=", "server_error");
        const wanted = await db
          .selectFrom("files")
          .select("id as fileId")
          .where("tenant", "=", tenant)
          .where("id", "in", fileIds)
          .where("id", "not in", unreadable)
          .where((eb) => eb("expires_at", "is", null).or("expires_at", ">", now()))
          .execute();
        await this.entries.insert(db, store, wanted);
      },
      { tenant },
    );
  }

  /** Counts as activity on the scope's stores, and returns a way to read its entries as they are then. */
  async #open({ tenant, storeIds = [], fileIds = [] }: Scope): Promise<() => Promise<NamedStoreFile[]>> {
    const { store } = this.#context;
    const use = async (db: Database): Promise<number[]> => {
      const stores = await visibleStores(db, tenant).where("id", "in", storeIds).execute();
      for (const record of stores) await useStore(db, record);
      return stores.map(({ seq }) => seq);
    };
    const keys = await store.write(use, { tenant, durable: false });
    const hiddenKey = (await findHiddenStore(store.db, tenant))?.seq ?? 0;
    const entries = store.db
      .selectFrom("vector_store_files as entry")
      .innerJoin("files", "files.id", "entry.id")
      .selectAll("entry")
      .select("filename")
      .where((eb) => eb("store_key", "in", keys).or(eb("store_key", "=", hiddenKey).and("entry.id", "in", fileIds)))
      .orderBy("entry.seq");
    return () => entries.execute();
  }

  /** The scope's documents, once all have been read or have failed, or as they are when the time is up. */
  async whenReady(
    scope: Scope,
    { signal, timeoutMs = 60_000 }: { signal?: AbortSignal; timeoutMs?: number } = {},
  ): Promise<Document[]> {
    await this.indexFiles(scope.tenant, scope.fileIds ?? []);
    const read = await this.#open(scope);
    const deadline = Date.now() + timeoutMs;
    let entries = await read();
    while (entries.some(({ status }) => status === "in_progress") && Date.now() < deadline) {
      await sleep(POLL_MS + entries.length, undefined, { signal });
      entries = await read();
    }
    const documents = new Map<string, Document>();
    for (const entry of entries) {
      const { seq: key, id: fileId, filename, status, tokens } = entry;
      if (documents.get(fileId)?.status === "completed") continue;
      documents.set(fileId, { key, fileId, filename, status, tokens, error: errorOf(entry) });
    }
    return [...documents.values()];
  }

  /** Empty unless the document has been read. */
  async wholeText({ key, status }: Pick<Document, "key" | "status">): Promise<string> {
    return status === "completed" ? readText(this.#context.store.db, key) : "";
  }

  /** The best passages first, among the documents that have been read. */
  async search(scope: Scope, request: SearchRequest): Promise<Hit[]> {
    const read = await this.#open(scope);
    return search(this.#context, await read(), request);
  }

  /** Call it at the start and every few seconds. */
  async keepUp(): Promise<void> {
    await this.stores.emptyExpired();
    await this.#indexer.keepUp();
  }

  /** Files that are being read go back in the queue, for the next start. */
  close(): Promise<void> {
    return this.#indexer.close();
  }
}
