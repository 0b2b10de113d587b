import { setTimeout as sleep } from "node:timers/promises";
import { explain } from "../errors.js";
import type { Database } from "../store/schema.js";
import type { Store } from "../store/store.js";

export const HOLD_POLL_MS = 100;

/** Something of a tenant's that one replica at a time works on, such as a thread. */
export interface Hold {
  tenant: string;
  name: string;
}

export function keyOf({ tenant, name }: Hold): string {
  return `${tenant}/${name}`;
}

/** Says which replica has what. A hold lasts until it is released, or until its holder's lease ends. */
export class Holds {
  readonly #store: Store;
  readonly #ours = new Set<string>();
  /** The last change to each, so that a release cannot overtake the next take. */
  readonly #changes = new Map<string, Promise<unknown>>();

  constructor(store: Store) {
    this.#store = store;
  }

  has(hold: Hold): boolean {
    return this.#ours.has(keyOf(hold));
  }

  #inOrder<T>(hold: Hold, change: () => Promise<T>): Promise<T> {
    const key = keyOf(hold);
    const changed = Promise.resolve(this.#changes.get(key)).then(change);
    const settled: Promise<unknown> = changed
      .catch(() => {})
      .then(() => this.#changes.get(key) === settled && this.#changes.delete(key));
    this.#changes.set(key, settled);
    return changed;
  }

  /** The other living replica that has it. */
  async otherHolder({ tenant, name }: Hold, db = this.#store.db): Promise<string | undefined> {
    const { lease } = this.#store;
    const rows = db.selectFrom("holds").select("holder").where("tenant", "=", tenant).where("name", "=", name);
    const holder = (await rows.executeTakeFirst())?.holder;
    return holder && holder !== lease.id && (await lease.isAlive(holder, db)) ? holder : undefined;
  }

  /** Resolves to the other replica that has it, or to nothing once it is ours. */
  take(hold: Hold): Promise<string | undefined> {
    const holder = this.#store.lease.id;
    const record = async (db: Database): Promise<string | undefined> => {
      const other = await this.otherHolder(hold, db);
      if (other) return other;
      const row = db.insertInto("holds").values({ ...hold, holder });
      await row.onConflict((conflict) => conflict.columns(["tenant", "name"]).doUpdateSet({ holder })).execute();
      return undefined;
    };
    return this.#inOrder(hold, async () => {
      const other = (await this.otherHolder(hold)) ?? (await this.#write(hold, record));
      if (!other) this.#ours.add(keyOf(hold));
      return other;
    });
  }

  /** Deleting is how a full disk is mended, so there work goes on without its hold. */
  async #write<T>({ tenant }: Hold, change: (db: Database) => Promise<T>): Promise<T | undefined> {
    return this.#store.write(change, { tenant, durable: false }).catch((error) => {
      if (explain(error)?.code !== "storage_full") throw error;
      return undefined;
    });
  }

  /** Waits for another replica to release it. False if `patience` ends first. */
  async wait(hold: Hold, patience?: AbortSignal): Promise<boolean> {
    while (await this.take(hold)) {
      if (patience?.aborted) return false;
      await sleep(HOLD_POLL_MS);
    }
    return true;
  }

  #remove(hold: Hold, holder: string): Promise<unknown> {
    const remove = (db: Database) =>
      db
        .deleteFrom("holds")
        .where((eb) => eb.and({ ...hold, holder }))
        .execute();
    return this.#inOrder(
      hold,
      async () => (holder === this.#store.lease.id && this.has(hold)) || this.#write(hold, remove),
    );
  }

  /** Never rejects: `keepUp` removes what this could not. */
  async release(hold: Hold): Promise<void> {
    if (this.#ours.delete(keyOf(hold))) await this.#remove(hold, this.#store.lease.id).catch(() => {});
  }

  /** Removes the holds of dead replicas, and those of ours that a fault left behind. */
  async keepUp(): Promise<void> {
    const { db, lease } = this.#store;
    for (const { holder } of await db.selectFrom("holds").select("holder").distinct().execute()) {
      if (holder !== lease.id && (await lease.isAlive(holder))) continue;
      for (const hold of await db
        .selectFrom("holds")
        .select(["tenant", "name"])
        .where("holder", "=", holder)
        .execute()) {
        if (holder !== lease.id || !this.has(hold)) await this.#remove(hold, holder);
      }
    }
  }

  /** Resolves once every release so far is in the store. */
  async settled(): Promise<void> {
    await Promise.all(this.#changes.values());
  }
}
