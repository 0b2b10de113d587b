import { setTimeout as sleep } from "node:timers/promises";
import { ThreadboxError } from "../errors.js";
import type { Database } from "../store/schema.js";
import type { Context } from "./context.js";
import { moveIn, moveOut, type Residence } from "./residence.js";
import type { Execution, ThreadRef } from "./step.js";
import { abandonStep } from "./steps.js";
import { findThread, StaleThread, type ThreadRecord } from "./threads.js";

const MAX_QUEUED = 256;
const OTHER_OWNER_POLL_MS = 100;
const SERVICE_STOPPED = "The service stopped while this cell was running.";

/** A thread that has work waiting or a sandbox in this process. Everything that changes it takes its turn here. */
export class LiveThread {
  readonly ref: ThreadRef;
  readonly #context: Context;
  readonly #onRest: () => void;
  #tail: Promise<unknown> = Promise.resolve();
  #queued = 0;
  #urgent: (() => Promise<void>) | undefined;
  #residence: Residence | undefined;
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

  get residence(): Residence | undefined {
    return this.#residence?.sandbox.isAlive ? this.#residence : undefined;
  }

  checkRoom(): void {
    if (this.#queued < MAX_QUEUED) return;
    throw new ThreadboxError("overloaded", `This thread has ${MAX_QUEUED} requests waiting. Try again shortly.`);
  }

  enqueue<T>(turn: () => Promise<T>): Promise<T> {
    this.#queued++;
    const result = this.#tail
      .then(() => this.#urgent?.().catch(() => {}))
      .then(turn)
      .finally(() => {
        this.#queued--;
        this.#onRest();
      });
    this.#tail = result.catch(() => {});
    return result;
  }

  /** Runs `turn` after the current one, ahead of those that wait. One at a time. */
  cutIn(turn: () => Promise<void>): Promise<void> {
    let outcome: Promise<void> | undefined;
    this.#urgent = () => {
      this.#urgent = undefined;
      outcome = turn();
      return outcome;
    };
    return this.enqueue(async () => outcome);
  }

  /**
   * The stored thread, once no other process is running a cell on it. A step whose owner has died is failed,
   * and a sandbox that has missed another process's cell is dropped.
   */
  async claim(signal?: AbortSignal): Promise<ThreadRecord | undefined> {
    const { store } = this.#context;
    for (;;) {
      const thread = await findThread(store.db, this.ref);
      if (thread?.revision !== this.#residence?.thread?.revision) this.discard();
      if (!thread?.owner) return thread;
      if (thread.owner !== store.presence.id && store.presence.isAlive(thread.owner)) {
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

  /** A write that returns the revised thread, which the sandbox then agrees with. */
  async revise(write: (db: Database) => Promise<ThreadRecord>, durable = true): Promise<ThreadRecord> {
    const thread = await this.#context.store.write(write, { durable });
    if (this.#residence) this.#residence.thread = thread;
    return thread;
  }

  /** The thread's sandbox, awake; a new one if need be. */
  async reside(thread: ThreadRecord | undefined, signal?: AbortSignal): Promise<Residence> {
    if (this.#residence && (await this.#residence.sandbox.wake())) return this.#residence;
    this.#residence = await moveIn(this.#context, thread, signal);
    void this.#residence.sandbox.removed.then(this.#onRest);
    return this.#residence;
  }

  /** Removes the sandbox and keeps its variables. */
  async evict(): Promise<void> {
    if (!this.#residence) return;
    await moveOut(this.#context, this.#residence);
    this.#residence = undefined;
  }

  /** Removes the sandbox with its variables. */
  discard(): Promise<void> | undefined {
    const removed = this.#residence?.sandbox.destroy();
    this.#residence = undefined;
    return removed;
  }
}
