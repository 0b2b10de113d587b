import { ThreadboxError } from "../errors.js";
import { formatSize, KiB, MiB } from "../sizes.js";
import type { Database } from "../store/schema.js";
import type { Store, WriteOptions } from "../store/store.js";

/** Room that is set aside for a write that is still to come. */
export interface Reservation {
  /** False, with nothing set aside, when the bytes do not fit. */
  take(bytes: number): boolean;
  /** For bytes that will be written whether they fit or not. */
  insist(bytes: number): void;
  release(): void;
}

/** Bounds what each tenant holds in the data folder. The database keeps the count. */
export class Quota {
  readonly #store: Store;
  readonly #maxBytes: number;
  /** Steps and messages may pass the limit by this, so that a tenant whose files fill it can still run a cell. */
  readonly #grace: number;
  readonly #reserved = new Map<string, number>();

  constructor(store: Store, maxBytes: number) {
    this.#store = store;
    this.#maxBytes = maxBytes;
    this.#grace = Math.min(Math.max(maxBytes / 16, 64 * KiB), 16 * MiB);
  }

  async #held(db: Database, tenant: string): Promise<number> {
    const row = await db.selectFrom("tenants").select("stored_bytes").where("name", "=", tenant).executeTakeFirst();
    return row?.stored_bytes ?? 0;
  }

  #roomBeside(tenant: string, held: number): number {
    return this.#maxBytes - held - (this.#reserved.get(tenant) ?? 0);
  }

  /** How many more bytes of files or variables the tenant may store. Pass `db` from inside a transaction. */
  async roomFor(tenant: string, db: Database = this.#store.db): Promise<number> {
    return this.#roomBeside(tenant, await this.#held(db, tenant));
  }

  exceeded(param?: string): ThreadboxError {
    const limit = `its limit of ${formatSize(this.#maxBytes)} (--max-tenant-storage)`;
    const message = `What this tenant stores would pass ${limit}. Delete some files or threads first.`;
    return new ThreadboxError("quota_exceeded", message, { param });
  }

  /** Keeps cells that end together from all counting on the same room. */
  async reserve(tenant: string): Promise<Reservation> {
    const held = await this.#held(this.#store.db, tenant);
    let taken = 0;
    const add = (bytes: number): void => {
      taken += bytes;
      this.#reserved.set(tenant, (this.#reserved.get(tenant) ?? 0) + bytes);
    };
    return {
      take: (bytes) => {
        const fits = bytes <= this.#roomBeside(tenant, held);
        if (fits) add(bytes);
        return fits;
      },
      insist: add,
      release: () => add(-taken),
    };
  }

  /** Throws if the tenant can add nothing at all. */
  async check(tenant: string): Promise<void> {
    if ((await this.#held(this.#store.db, tenant)) > this.#maxBytes + this.#grace) throw this.exceeded();
  }

  /** Runs `change` inside a write, and throws if it adds to a tenant that has no room for that. */
  async within<T>(db: Database, tenant: string, change: () => Promise<T>): Promise<T> {
    const before = await this.#held(db, tenant);
    const result = await change();
    if ((await this.#held(db, tenant)) > Math.max(before, this.#maxBytes + this.#grace)) throw this.exceeded();
    return result;
  }

  /** A write that a tenant asks for. The results of work that has begun are stored without this check. */
  write<T>(tenant: string, change: (db: Database) => Promise<T>, options?: WriteOptions): Promise<T> {
    return this.#store.write((db) => this.within(db, tenant, () => change(db)), options);
  }
}
