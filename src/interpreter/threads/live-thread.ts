import { setTimeout as sleep } from "node:timers/promises";
import PQueue from "p-queue";
import { ThreadboxError } from "../../errors.js";
import type { Database } from "../../store/schema.js";
import type { Execution, ThreadRef } from "../cells/step.js";
import { abandonStep } from "../cells/step-records.js";
import type { Context } from "../context.js";
import { ensureThread, findThread, StaleThread, type ThreadRecord } from "./records.js";
import { restoreThread, saveThread, type ThreadSandbox } from "./thread-sandbox.js";

const OTHER_OWNER_POLL_MS = 100;
const SERVICE_STOPPED = "The service stopped while this cell was running.";

/** A thread that has work waiting or a sandbox in this process. Everything that changes it takes its turn here. */
export class LiveThread {
  readonly ref: ThreadRef;
  readonly #context: Context;
  readonly #onRest: () => void;
  readonly #turns = new PQueue({ concurrency: 1 });
  #queued = 0;
  #threadSandbox: ThreadSandbox | undefined;
  /** The running cell first, then those that wait. */
  readonly cells = new Set<AbortController>();
  lastUsed = performance.now();
  /** Why our last step could not be finished in the store, until that has been put right. */
  unfinished: { error: string; execution: Execution } | undefined;

  /** `onRest` is called after each turn, and when the sandbox has gone. */
  constructor(context: Context, ref: ThreadRef, onRest: () => void) {
    this.#context = context;
    this.ref = ref;
    this.#onRest = onRest;
  }

  get isBusy(): boolean {
    return this.#queued > 0;
  }

  get threadSandbox(): ThreadSandbox | undefined {
    return this.#threadSandbox?.sandbox.isAlive ? this.#threadSandbox : undefined;
  }

  /** An urgent turn comes after the current one, ahead of those that wait. */
  enqueue<T>(turn: () => Promise<T>, { isUrgent = false } = {}): Promise<T> {
    this.#queued++;
    const run = async (): Promise<T> => {
      try {
        // The caller's own bookkeeping comes first.
        await Promise.resolve();
        return await turn();
      } finally {
        this.#queued--;
        this.#onRest();
      }
    };
    return this.#turns.add(run, { priority: Number(isUrgent) });
  }

  /**
   * The stored thread, once no other process is running a cell on it. A step whose owner has died is failed,
   * and a sandbox that has missed another process's cell is dropped.
   */
  async claim(signal?: AbortSignal): Promise<ThreadRecord | undefined> {
    const { store } = this.#context;
    for (;;) {
      const thread = await findThread(store.db, this.ref);
      if (thread?.revision !== this.#threadSandbox?.thread?.revision) this.discard();
      if (!thread?.owner) return thread;
      if (thread.owner !== store.lease.id && (await store.lease.isAlive(thread.owner))) {
        if (signal?.aborted)
          throw new ThreadboxError("unavailable", "Another process is running a cell on this thread.");
        await sleep(OTHER_OWNER_POLL_MS);
        continue;
      }
      const { error, execution } = this.unfinished ?? { error: SERVICE_STOPPED };
      await this.revise((db) => abandonStep(db, thread, error, execution)).catch((cause) => {
        if (!(cause instanceof StaleThread)) throw cause;
      });
      this.unfinished = undefined;
    }
  }

  /** Runs `change` on the claimed thread, and again whenever another process got in between. */
  async withClaim<T>(change: (thread: ThreadRecord | undefined) => Promise<T>, signal?: AbortSignal): Promise<T> {
    for (;;) {
      try {
        return await change(await this.claim(signal));
      } catch (error) {
        if (!(error instanceof StaleThread)) throw error;
      }
    }
  }

  /** The claimed thread, or a new one if the claim found none. Call it inside a write. */
  async findOrCreate(db: Database, claimed: ThreadRecord | undefined): Promise<ThreadRecord> {
    const thread = claimed ?? (await ensureThread(db, this.ref));
    if (!claimed && thread.revision !== "") throw new StaleThread();
    return thread;
  }

  /** A write that returns the revised thread, which the sandbox then agrees with. */
  async revise(write: (db: Database) => Promise<ThreadRecord>, durable = true): Promise<ThreadRecord> {
    const thread = await this.#context.store.write(write, { tenant: this.ref.tenant, durable, repeatable: true });
    if (this.#threadSandbox) this.#threadSandbox.thread = thread;
    return thread;
  }

  /** The thread's sandbox, awake; a new one if need be. */
  async openSandbox(thread: ThreadRecord | undefined, signal?: AbortSignal): Promise<ThreadSandbox> {
    if (this.#threadSandbox && (await this.#threadSandbox.sandbox.wake())) return this.#threadSandbox;
    this.#threadSandbox = await restoreThread(this.#context, this.ref.tenant, thread, signal);
    void this.#threadSandbox.sandbox.removed.then(this.#onRest);
    return this.#threadSandbox;
  }

  /** Removes the sandbox and keeps its variables. */
  async evict(): Promise<void> {
    if (!this.#threadSandbox) return;
    await saveThread(this.#context, this.#threadSandbox);
    this.#threadSandbox = undefined;
  }

  /** Removes the sandbox with its variables. */
  discard(): Promise<void> | undefined {
    const removed = this.#threadSandbox?.sandbox.destroy();
    this.#threadSandbox = undefined;
    return removed;
  }
}
