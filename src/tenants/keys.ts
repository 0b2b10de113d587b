import { createHash } from "node:crypto";
import { sql } from "kysely";
import { ThreadboxError } from "../errors.js";
import { newId } from "../store/ids.js";
import { now, type Tables } from "../store/schema.js";
import type { Store } from "../store/store.js";

export const DEFAULT_TENANT = "default";

export type KeyRecord = Omit<Tables["api_keys"], "hash">;

/** A generated key has 238 random bits, so a fast hash is enough. */
function hashOf(key: string): string {
  return createHash("sha256").update(key).digest("hex");
}

export function generateKey(): string {
  return newId("tbx-", 40);
}

/** API keys. Only their hashes are kept. */
export class Keys {
  readonly #store: Store;
  readonly #granted = new Map<string, string>();

  constructor(store: Store) {
    this.#store = store;
  }

  /** Accepts `key` for as long as this process lives, without storing it. */
  grant(key: string, tenant: string): void {
    this.#granted.set(hashOf(key), tenant);
  }

  async create(tenant: string): Promise<{ id: string; key: string }> {
    if (!/^[A-Za-z0-9_.:@-]{1,64}$/.test(tenant)) {
      throw new ThreadboxError("invalid_request", "A tenant's name is 1 to 64 letters, digits or _ . : @ -");
    }
    const key = generateKey();
    const row = { id: newId("key_", 12), tenant, hash: hashOf(key), hint: `tbx-…${key.slice(-4)}`, created_at: now() };
    await this.#store.write((db) => db.insertInto("api_keys").values(row).execute(), { tenant });
    return { id: row.id, key };
  }

  list(): Promise<KeyRecord[]> {
    const columns = ["id", "tenant", "hint", "created_at", "revoked_at"] as const;
    return this.#store.db.selectFrom("api_keys").select(columns).orderBy(sql`created_at, rowid`).execute();
  }

  async revoke(idOrKey: string): Promise<void> {
    const { numUpdatedRows } = await this.#store.write(
      (db) =>
        db
          .updateTable("api_keys")
          .set((eb) => ({ revoked_at: eb.fn.coalesce("revoked_at", eb.val(now())) }))
          .where((eb) => eb.or({ id: idOrKey, hash: hashOf(idOrKey) }))
          .executeTakeFirstOrThrow(),
      { tenant: null },
    );
    if (!numUpdatedRows) throw new ThreadboxError("not_found", "No such key. `threadbox keys list` shows their ids.");
  }

  async tenantOf(key: string): Promise<string | undefined> {
    const hash = hashOf(key);
    const granted = this.#granted.get(hash);
    if (granted) return granted;
    const stored = this.#store.db.selectFrom("api_keys").select("tenant").where("hash", "=", hash);
    return (await stored.where("revoked_at", "is", null).executeTakeFirst())?.tenant;
  }
}
