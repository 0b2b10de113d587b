import type { Selectable } from "kysely";
import { ThreadboxError } from "../errors.js";
import { newId } from "../store/ids.js";
import type { Page } from "../store/paging.js";
import { type Database, now, type Tables } from "../store/schema.js";
import type { Store } from "../store/store.js";
import type { Quota } from "../tenants/quota.js";
import {
  getStore,
  type StoreFileQuery,
  type StoreFileRecord,
  storeFilesOf,
  type Tally,
  tally,
  useStore,
} from "./records.js";
import {
  type NewStoreFile,
  readStoreFilePage,
  type StoreFilePageRequest,
  type VectorStoreFiles,
} from "./store-files.js";
import type { StoreFileStatus } from "./tables.js";

type BatchRecord = Selectable<Tables["vector_store_batches"]>;
export type Batch = BatchRecord & Tally & { status: StoreFileStatus };

async function getBatch(db: Database, tenant: string, storeId: string, id: string): Promise<BatchRecord> {
  const { seq } = await getStore(db, tenant, storeId);
  const batches = db.selectFrom("vector_store_batches").selectAll().where("store_key", "=", seq);
  const batch = await batches.where("id", "=", id).executeTakeFirst();
  if (!batch) throw new ThreadboxError("not_found", `No file batch found with id '${id}'.`);
  return batch;
}

function entriesOfBatch(db: Database, { seq, store_key }: BatchRecord): StoreFileQuery {
  const fileIds = db.selectFrom("vector_store_batch_files").select("file_id").where("batch_key", "=", seq);
  return storeFilesOf(db, store_key).where("id", "in", fileIds);
}

function statusOf({ cancelled }: BatchRecord, { counts }: Tally): StoreFileStatus {
  if (cancelled) return "cancelled";
  if (counts.in_progress > 0) return "in_progress";
  return counts.failed > 0 && counts.failed === counts.total ? "failed" : "completed";
}

/** Files that were added to a store together. */
export class Batches {
  readonly #store: Store;
  readonly #quota: Quota;
  readonly #entries: VectorStoreFiles;

  constructor(store: Store, quota: Quota, entries: VectorStoreFiles) {
    this.#store = store;
    this.#quota = quota;
    this.#entries = entries;
  }

  async create(tenant: string, storeId: string, wanted: NewStoreFile[], param: string): Promise<Batch> {
    const id = newId("vsfb_");
    await this.#quota.write(tenant, async (db) => {
      const store = await useStore(db, await getStore(db, tenant, storeId));
      await this.#entries.insert(db, store, wanted, param);
      const row = { id, store_key: store.seq, created_at: now() };
      const { seq } = await db
        .insertInto("vector_store_batches")
        .values(row)
        .returning("seq")
        .executeTakeFirstOrThrow();
      const members = [...new Set(wanted.map(({ fileId }) => fileId))].map((file_id) => ({ batch_key: seq, file_id }));
      await db.insertInto("vector_store_batch_files").values(members).execute();
    });
    return this.get(tenant, storeId, id);
  }

  async get(tenant: string, storeId: string, id: string): Promise<Batch> {
    const batch = await getBatch(this.#store.db, tenant, storeId, id);
    const sum = await tally(entriesOfBatch(this.#store.db, batch));
    return { ...batch, ...sum, status: statusOf(batch, sum) };
  }

  async listFiles(
    tenant: string,
    storeId: string,
    id: string,
    page: StoreFilePageRequest,
  ): Promise<Page<StoreFileRecord>> {
    const { db } = this.#store;
    return readStoreFilePage(entriesOfBatch(db, await getBatch(db, tenant, storeId, id)), page);
  }

  /** Files that have been read stay. A finished batch is left as it is. */
  async cancel(tenant: string, storeId: string, id: string): Promise<Batch> {
    await this.#store.write(
      async (db) => {
        const batch = await getBatch(db, tenant, storeId, id);
        const unread = entriesOfBatch(db, batch).select("seq").where("status", "=", "in_progress");
        const { numUpdatedRows } = await db
          .updateTable("vector_store_files")
          .set({ status: "cancelled", owner: null })
          .where("seq", "in", unread)
          .executeTakeFirstOrThrow();
        if (!numUpdatedRows) return;
        await db.updateTable("vector_store_batches").set({ cancelled: 1 }).where("seq", "=", batch.seq).execute();
      },
      { tenant },
    );
    return this.get(tenant, storeId, id);
  }
}
