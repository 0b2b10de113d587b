import type { Insertable } from "kysely";
import { ThreadboxError } from "../errors.js";
import type { Files } from "../files/files.js";
import { afterCommit } from "../store/after-commit.js";
import { batches } from "../store/batches.js";
import { type Page, type PageRequest, readPage } from "../store/paging.js";
import { type Database, now, type Tables } from "../store/schema.js";
import type { Store } from "../store/store.js";
import { type ChunkingStrategy, sizesOf } from "./chunks.js";
import type { Attributes } from "./filters.js";
import {
  getStore,
  type StoreFileQuery,
  type StoreFileRecord,
  type StoreRecord,
  storeFilesOf,
  tally,
  useStore,
} from "./records.js";
import type { StoreFileStatus } from "./tables.js";

const MAX_ENTRIES = 10_000;

export interface NewStoreFile {
  fileId: string;
  chunking?: ChunkingStrategy;
  attributes?: Attributes | null;
}

export type StoreFilePageRequest = PageRequest & { filter?: StoreFileStatus };

export function readStoreFilePage(
  entries: StoreFileQuery,
  { filter, ...page }: StoreFilePageRequest,
): Promise<Page<StoreFileRecord>> {
  // The cursor may have changed its status since the last page, and must still be found.
  const cursors = [page.after ?? "", page.before ?? ""];
  const wanted = filter ? entries.where((eb) => eb("status", "=", filter).or("id", "in", cursors)) : entries;
  return readPage(wanted.selectAll(), "vector_store_files", page);
}

/** The files of vector stores. */
export class VectorStoreFiles {
  readonly #store: Store;
  readonly #files: Files;
  readonly #onAdded: () => void;

  constructor(store: Store, files: Files, onAdded: () => void) {
    this.#store = store;
    this.#files = files;
    this.#onAdded = onAdded;
  }

  /** Queues files to be read. One that is there already is read again only if it failed or its chunks change. */
  async insert(db: Database, store: StoreRecord, wanted: NewStoreFile[], param = "file_ids"): Promise<void> {
    const ids = (
      await this.#files.getAll(
        store.tenant,
        wanted.map(({ fileId }) => fileId),
        { db, param },
      )
    ).map(({ id }) => id);
    const present = new Map<string, StoreFileRecord>();
    for (const batch of batches(ids)) {
      for (const row of await storeFilesOf(db, store.seq).selectAll().where("id", "in", batch).execute())
        present.set(row.id, row);
    }
    const added = new Map<string, Insertable<Tables["vector_store_files"]>>();
    for (const { fileId: id, chunking, attributes } of wanted) {
      const stored = present.get(id);
      const earlier = added.get(id) ?? stored;
      const { chunk_tokens, overlap_tokens } = earlier && !chunking ? earlier : sizesOf(chunking);
      const json = attributes === undefined && earlier ? earlier.attributes : JSON.stringify(attributes ?? {});
      const isSame = stored?.chunk_tokens === chunk_tokens && stored.overlap_tokens === overlap_tokens;
      if (isSame && ["in_progress", "completed"].includes(stored.status)) {
        if (json === stored.attributes) continue;
        stored.attributes = json;
        await db.updateTable("vector_store_files").set({ attributes: json }).where("seq", "=", stored.seq).execute();
        continue;
      }
      if (stored) await db.deleteFrom("vector_store_files").where("seq", "=", stored.seq).execute();
      present.delete(id);
      const row = { store_key: store.seq, id, created_at: now(), attributes: json, chunk_tokens, overlap_tokens };
      added.set(id, { ...row, status: "in_progress" });
    }
    for (const batch of batches([...added.values()])) await db.insertInto("vector_store_files").values(batch).execute();
    if (!store.hidden && (await tally(storeFilesOf(db, store.seq))).counts.total > MAX_ENTRIES) {
      throw new ThreadboxError("invalid_request", `A vector store holds at most ${MAX_ENTRIES} files.`, { param });
    }
    afterCommit(db, this.#onAdded);
  }

  async add(tenant: string, storeId: string, wanted: NewStoreFile[], param?: string): Promise<void> {
    await this.#files.quota.write(tenant, async (db) =>
      this.insert(db, await useStore(db, await getStore(db, tenant, storeId)), wanted, param),
    );
  }

  /** Pass `db` from inside a transaction. */
  async get(tenant: string, storeId: string, fileId: string, db: Database = this.#store.db): Promise<StoreFileRecord> {
    const { seq } = await getStore(db, tenant, storeId);
    const entry = await storeFilesOf(db, seq).selectAll().where("id", "=", fileId).executeTakeFirst();
    if (!entry)
      throw new ThreadboxError("not_found", `No file found with id '${fileId}' in vector store '${storeId}'.`);
    return entry;
  }

  async list(tenant: string, storeId: string, page: StoreFilePageRequest): Promise<Page<StoreFileRecord>> {
    const { db } = this.#store;
    return readStoreFilePage(storeFilesOf(db, (await getStore(db, tenant, storeId)).seq), page);
  }

  setAttributes(
    tenant: string,
    storeId: string,
    fileId: string,
    attributes: Attributes | null,
  ): Promise<StoreFileRecord> {
    return this.#files.quota.write(tenant, async (db) => {
      const entry = await this.get(tenant, storeId, fileId, db);
      const change = { attributes: JSON.stringify(attributes ?? {}) };
      await db.updateTable("vector_store_files").set(change).where("seq", "=", entry.seq).execute();
      return { ...entry, ...change };
    });
  }

  /** The File stays. */
  async remove(tenant: string, storeId: string, fileId: string): Promise<void> {
    await this.#store.write(
      async (db) => {
        const { seq } = await this.get(tenant, storeId, fileId, db);
        await db.deleteFrom("vector_store_files").where("seq", "=", seq).execute();
      },
      { tenant },
    );
  }
}
