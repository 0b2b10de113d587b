import { DatabaseOutage } from "../store/backend.js";
import { newId } from "../store/ids.js";
import type { Database } from "../store/schema.js";
import type { Store } from "../store/store.js";

const RETRY_MS = 5000;
/** Beside those during an outage. A store that has been closed refuses for ever. */
const TRIES = 60;

declare module "../store/schema.js" {
  interface Tables {
    /** On PostgreSQL only. A replica's rows go when it dies. */
    reservations: { id: string; tenant: string; replica: string; bytes: number };
  }
}

/** The room that replicas have set aside for writes that are still to come. */
export class SharedReservations {
  readonly #store: Store;

  constructor(store: Store) {
    this.#store = store;
  }

  async elsewhere(db: Database, tenant: string): Promise<number> {
    const { bytes } = await db
      .selectFrom("reservations")
      .select((eb) => eb.fn.sum<number | null>("bytes").as("bytes"))
      .where("tenant", "=", tenant)
      .where("replica", "!=", this.#store.lease.id)
      .executeTakeFirstOrThrow();
    return bytes ?? 0;
  }

  /** Sets aside the bytes that `measure` decides on, while no other replica can. */
  async add<T extends { bytes: number }>(
    tenant: string,
    measure: (db: Database) => Promise<T>,
  ): Promise<T & { withdraw(): void }> {
    const id = newId();
    const withdraw = (tries = TRIES): void => {
      const remove = (db: Database) => db.deleteFrom("reservations").where("id", "=", id).execute();
      this.#store.write(remove, { tenant }).catch((error) => {
        const left = error instanceof DatabaseOutage ? tries : tries - 1;
        if (left > 0) setTimeout(() => withdraw(left), RETRY_MS).unref();
      });
    };
    const insert = async (db: Database): Promise<T> => {
      const measured = await measure(db);
      await db
        .insertInto("reservations")
        .values({ id, tenant, replica: this.#store.lease.id, bytes: measured.bytes })
        .execute();
      return measured;
    };
    try {
      return { ...(await this.#store.write(insert, { tenant })), withdraw };
    } catch (error) {
      // It may have been committed even so.
      withdraw();
      throw error;
    }
  }
}
