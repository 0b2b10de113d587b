import PQueue from "p-queue";
import type { Database } from "../store/schema.js";
import { type IngestionContext, ingest } from "./ingestion.js";
import { collectPassages } from "./passages.js";
import type { StoreFileRecord } from "./records.js";
import { embedPassages } from "./vectors.js";

/** Stores that are read side by side, each in a sandbox. A tenant that has none being read never waits for these. */
const WORKERS = 2;
/** A sandbox takes far longer to start than a small file to read; after this many, another store has its turn. */
const FILES_A_TURN = 20;
const REEMBED_PAUSE_MS = 60_000;

function waiting(db: Database) {
  return db.selectFrom("vector_store_files").where("status", "=", "in_progress");
}

/** Works through the entries that are in progress. The queue is the database, so a restart loses none of it. */
export class Indexer {
  readonly #context: IngestionContext;
  readonly #stop = new AbortController();
  /** The turns under way, by store. */
  readonly #turns = new Map<number, { tenant: string; done: Promise<void> }>();
  readonly #chores = new Map<string, Promise<void>>();
  readonly #dispatches = new PQueue({ concurrency: 1 });
  /** By tenant. */
  readonly #lastStores = new Map<string, number>();
  #reembedAfter = 0;

  constructor(context: IngestionContext) {
    this.#context = context;
  }

  readonly #report = (error: unknown): void => {
    if (!this.#stop.signal.aborted) this.#context.onError(error);
  };

  wake(): void {
    if (this.#dispatches.size === 0) void this.#dispatches.add(() => this.#dispatch().catch(this.#report));
  }

  async #dispatch(): Promise<void> {
    if (this.#stop.signal.aborted) return;
    const { db } = this.#context.store;
    const due = db
      .selectFrom("vector_stores")
      .where("seq", "in", waiting(db).select("store_key").where("owner", "is", null));
    const turnsOf = (tenant: string): number =>
      [...this.#turns.values()].filter((turn) => turn.tenant === tenant).length;
    const tenants = (await due.select("tenant").distinct().execute()).map(({ tenant }) => tenant);
    for (const tenant of tenants.sort((a, b) => turnsOf(a) - turnsOf(b))) {
      const hasRoom = (): boolean => this.#turns.size < WORKERS || turnsOf(tenant) === 0;
      if (!hasRoom()) continue;
      const stores = await due
        .select("seq")
        .where("tenant", "=", tenant)
        .orderBy((eb) => eb("seq", "<=", this.#lastStores.get(tenant) ?? 0))
        .orderBy("seq")
        .limit(2 * WORKERS)
        .execute();
      for (const { seq } of stores) if (!this.#turns.has(seq) && hasRoom()) this.#start(tenant, seq);
    }
  }

  #start(tenant: string, storeKey: number): void {
    this.#lastStores.set(tenant, storeKey);
    const turn = this.#takeTurn(tenant, storeKey).finally(() => this.#turns.delete(storeKey));
    // After a fault, such as a full disk, the next upkeep is soon enough.
    this.#turns.set(storeKey, { tenant, done: turn.then(() => this.wake(), this.#report) });
  }

  #claim(storeKey: number): Promise<StoreFileRecord | undefined> {
    const { store } = this.#context;
    const unclaimed = waiting(store.db).select("seq").where("store_key", "=", storeKey).where("owner", "is", null);
    const first = unclaimed.orderBy("seq").limit(1);
    const next = store.hasOneWriter ? first : first.forUpdate().skipLocked();
    const claim = (db: Database) =>
      db
        .updateTable("vector_store_files")
        .set({ owner: store.lease.id })
        .where("seq", "=", next)
        .returningAll()
        .executeTakeFirst();
    return store.write(claim, { tenant: null, durable: false });
  }

  #takeTurn(tenant: string, storeKey: number): Promise<void> {
    const { signal } = this.#stop;
    return this.#context.interpreter.withScratchThread(tenant, async (thread) => {
      for (let count = 0; count < FILES_A_TURN && !signal.aborted; count++) {
        const entry = await this.#claim(storeKey);
        if (!entry || !(await ingest(this.#context, thread, entry, signal))) return;
      }
    });
  }

  /** Takes up what a dead process left, and starts any tidying that is due. It waits for none of that. */
  async keepUp(): Promise<void> {
    const { store } = this.#context;
    const claims = await waiting(store.db)
      .select(["seq", "store_key", "owner"])
      .where("owner", "is not", null)
      .execute();
    for (const { seq, store_key, owner } of claims) {
      if (owner === store.lease.id ? this.#turns.has(store_key) : await store.lease.isAlive(owner ?? "")) continue;
      const release = (db: Database) =>
        db
          .updateTable("vector_store_files")
          .set({ owner: null })
          .where("seq", "=", seq)
          .where("owner", "=", owner)
          .execute();
      await store.write(release, { tenant: null, durable: false });
    }
    this.wake();
    this.#begin("collect", () => collectPassages(store, this.#stop.signal));
    if (Date.now() >= this.#reembedAfter) this.#begin("embed", () => this.#reembed());
  }

  #begin(name: string, chore: () => Promise<void>): void {
    if (this.#chores.has(name)) return;
    this.#chores.set(
      name,
      chore()
        .catch(this.#report)
        .finally(() => this.#chores.delete(name)),
    );
  }

  /** Gives vectors to files that were read before this embedding model was set. */
  async #reembed(): Promise<void> {
    const { store, embedder } = this.#context;
    if (!embedder) return;
    const due = store.db
      .selectFrom("vector_store_files as entry")
      .innerJoin("vector_stores", "vector_stores.seq", "store_key")
      .select(["entry.seq", "tenant"])
      .where("status", "=", "completed")
      .where("embedding_model", "is distinct from", embedder.model);
    let fault: unknown;
    const embedAll = async (): Promise<void> => {
      for (const entry of await due.execute()) {
        this.#stop.signal.throwIfAborted();
        // One file that the model refuses must not hold up the rest.
        await embedPassages(store, embedder, entry, this.#stop.signal).catch((error) => {
          fault = error;
        });
      }
    };
    if (await due.limit(1).executeTakeFirst()) await store.alone("embed passages", embedAll);
    this.#reembedAfter = Date.now() + REEMBED_PAUSE_MS;
    if (fault) throw fault;
  }

  async close(): Promise<void> {
    this.#stop.abort();
    await this.#dispatches.onIdle();
    await Promise.all([...[...this.#turns.values()].map(({ done }) => done), ...this.#chores.values()]);
  }
}
