import { ThreadboxError } from "../errors.js";
import { formatSize, KiB, MiB } from "../sizes.js";
import type { Database } from "../store/schema.js";
import type { Store, WriteOptions } from "../store/store.js";
import { SharedReservations } from "./shared-reservations.js";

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
  readonly #shared: SharedReservations | undefined;

  constructor(store: Store, maxBytes: number) {
    this.#store = store;
    this.#maxBytes = maxBytes;
    this.#grace = Math.min(Math.max(maxBytes / 16, 64 * KiB), 16 * MiB);
    this.#shared = store.hasOneWriter ? undefined : new SharedReservations(store);
  }

  async #held(db: Database, tenant: string): Promise<number> {
    const row = await db.selectFrom("tenants").select("stored_bytes").where("name", "=", tenant).executeTakeFirst();
    return row?.stored_bytes ?? 0;
  }

  /** With what other replicas have set aside. */
  async #spokenFor(db: Database, tenant: string): Promise<number> {
    // In this order, bytes that are stored between the two reads count twice, and never not at all.
    const elsewhere = (await this.#shared?.elsewhere(db, tenant)) ?? 0;
    return elsewhere + (await this.#held(db, tenant));
  }

  #roomBeside(tenant: string, held: number): number {
    return this.#maxBytes - held - (this.#reserved.get(tenant) ?? 0);
  }

  /** How many more bytes of files or variables the tenant may store. Pass `db` from inside a transaction. */
  async roomFor(tenant: string, db: Database = this.#store.db): Promise<number> {
    return this.#roomBeside(tenant, await this.#spokenFor(db, tenant));
  }

  exceeded(param?: string): ThreadboxError {
    const limit = `its limit of ${formatSize(this.#maxBytes)} (--max-tenant-storage)`;
    const message = `What this tenant stores would pass ${limit}. Delete some files or threads first.`;
    return new ThreadboxError("quota_exceeded", message, { param });
  }

  /** Tells other replicas of the room that is wanted, unless it is so little that the grace covers a clash. */
  async #announce(tenant: string, wanted: number): Promise<{ held: number; withdraw?(): void }> {
    const held = await this.#spokenFor(this.#store.db, tenant);
    const isSlight = wanted + (this.#reserved.get(tenant) ?? 0) <= this.#grace / 16;
    if (!this.#shared || (isSlight && this.#roomBeside(tenant, held) > this.#grace)) return { held };
    return this.#shared.add(tenant, async (db) => {
      const held = await this.#spokenFor(db, tenant);
      return { held, bytes: Math.max(Math.min(wanted, this.#maxBytes - held), 0) };
    });
  }

  /** Keeps cells that end together from all counting on the same room. `wanted` is the most that will be taken. */
  async reserve(tenant: string, wanted: number): Promise<Reservation> {
    const { held, withdraw } = await this.#announce(tenant, wanted);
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
      release() {
        add(-taken);
        withdraw?.();
      },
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
    return this.#store.write((db) => this.within(db, tenant, () => change(db)), { ...options, tenant });
  }
}
