import { newId } from "../store/ids.js";
import { type Page, type PageRequest, readPage } from "../store/paging.js";
import { type Database, now } from "../store/schema.js";
import type { Store } from "../store/store.js";
import type { Quota } from "../tenants/quota.js";
import { getStore, type StoreRecord, storeFilesOf, type Tally, tally, useStore, visibleStores } from "./records.js";
import type { NewStoreFile, VectorStoreFiles } from "./store-files.js";

export type VectorStore = StoreRecord & Tally;

/** Null clears a setting; undefined leaves it. */
export interface StoreSettings {
  name?: string | null;
  metadata?: Record<string, string> | null;
  expiresAfterDays?: number | null;
}

export interface NewStore extends StoreSettings {
  description?: string | null;
  files?: NewStoreFile[];
}

/** Call it inside a write. */
export function insertStore(db: Database, tenant: string, settings: NewStore, hidden = 0): Promise<StoreRecord> {
  const row = {
    id: newId("vs_"),
    tenant,
    hidden,
    name: settings.name ?? "",
    description: settings.description,
    metadata: JSON.stringify(settings.metadata ?? {}),
    created_at: now(),
    last_active_at: now(),
    expires_after_days: settings.expiresAfterDays,
  };
  return db.insertInto("vector_stores").values(row).returningAll().executeTakeFirstOrThrow();
}

export function findHiddenStore(db: Database, tenant: string): Promise<StoreRecord | undefined> {
  return db
    .selectFrom("vector_stores")
    .selectAll()
    .where("tenant", "=", tenant)
    .where("hidden", "=", 1)
    .executeTakeFirst();
}

/** The store of a tenant's plain files. Call it inside a write. */
export async function ensureHiddenStore(db: Database, tenant: string): Promise<StoreRecord> {
  return (await findHiddenStore(db, tenant)) ?? insertStore(db, tenant, {}, 1);
}

export class VectorStores {
  readonly #store: Store;
  readonly #quota: Quota;
  readonly #entries: VectorStoreFiles;

  constructor(store: Store, quota: Quota, entries: VectorStoreFiles) {
    this.#store = store;
    this.#quota = quota;
    this.#entries = entries;
  }

  async #withTally(record: StoreRecord): Promise<VectorStore> {
    return { ...record, ...(await tally(storeFilesOf(this.#store.db, record.seq))) };
  }

  async create(tenant: string, settings: NewStore = {}): Promise<VectorStore> {
    const created = await this.#quota.write(tenant, async (db) => {
      const record = await insertStore(db, tenant, settings);
      await this.#entries.insert(db, record, settings.files ?? []);
      return record;
    });
    return this.#withTally(created);
  }

  /** `param` names the request field that held the id, for the error. */
  async get(tenant: string, id: string, param?: string): Promise<VectorStore> {
    return this.#withTally(await getStore(this.#store.db, tenant, id, param));
  }

  async list(tenant: string, request: PageRequest): Promise<Page<VectorStore>> {
    const page = await readPage(visibleStores(this.#store.db, tenant), "vector_stores", request);
    return { ...page, items: await Promise.all(page.items.map((record) => this.#withTally(record))) };
  }

  async update(tenant: string, id: string, { name, metadata, expiresAfterDays }: StoreSettings): Promise<VectorStore> {
    await this.#quota.write(tenant, async (db) => {
      const record = await useStore(db, await getStore(db, tenant, id));
      const changes = {
        name: name === undefined ? record.name : (name ?? ""),
        metadata: metadata === undefined ? undefined : JSON.stringify(metadata ?? {}),
        expires_after_days: expiresAfterDays,
      };
      await db.updateTable("vector_stores").set(changes).where("seq", "=", record.seq).execute();
    });
    return this.get(tenant, id);
  }

  /** Its Files stay. */
  async delete(tenant: string, id: string): Promise<void> {
    await this.#store.write(
      async (db) => {
        const { seq } = await getStore(db, tenant, id);
        await db.deleteFrom("vector_stores").where("seq", "=", seq).execute();
      },
      { tenant },
    );
  }

  /** Frees what expired stores hold. The stores stay, to say that they have expired. */
  async emptyExpired(): Promise<void> {
    const expired = this.#store.db.selectFrom("vector_stores").where("expires_at", "<=", now());
    const filled = expired.where(({ exists, selectFrom }) =>
      exists(selectFrom("vector_store_files").select("id").whereRef("store_key", "=", "vector_stores.seq")),
    );
    for (const { tenant } of await filled.select("tenant").distinct().execute()) {
      const own = expired.select("seq").where("tenant", "=", tenant);
      await this.#store.write((db) => db.deleteFrom("vector_store_files").where("store_key", "in", own).execute(), {
        tenant,
      });
    }
  }
}
