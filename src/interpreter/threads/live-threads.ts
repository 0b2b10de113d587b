import { setTimeout as sleep } from "node:timers/promises";
import type { ThreadRef } from "../cells/step.js";
import type { Context } from "../context.js";
import { LiveThread } from "./live-thread.js";

/** A thread with more cells queued keeps its sandbox until someone else has waited this long. */
const YIELD_AFTER_MS = 2000;
/** A thread that could not be saved, because the store was away, keeps its sandbox for this long. */
export const SAVE_AGAIN_MS = 3000;

function keyOf({ tenant, id }: ThreadRef): string {
  return `${tenant}/${id}`;
}

/** The live threads, and the choice of which one gives up its sandbox. */
export class LiveThreads {
  readonly #context: Context;
  readonly #threads = new Map<string, LiveThread>();
  readonly #idleTimers = new Map<LiveThread, NodeJS.Timeout>();
  readonly #leaving = new Set<LiveThread>();
  readonly #onLeave: (ref: ThreadRef) => void;

  constructor(context: Context, onLeave: (ref: ThreadRef) => void = () => {}) {
    this.#onLeave = onLeave;
    this.#context = context;
    context.pool.onPressure = () => this.#relieve();
  }

  get all(): LiveThread[] {
    return [...this.#threads.values()];
  }

  find(ref: ThreadRef): LiveThread | undefined {
    return this.#threads.get(keyOf(ref));
  }

  /** Queues `turn` on a thread, which is live from now until it has neither work nor a sandbox. */
  enqueue<T>(ref: ThreadRef, turn: (live: LiveThread) => Promise<T>): Promise<T> {
    const live: LiveThread = this.find(ref) ?? new LiveThread(this.#context, ref, () => this.#onRest(live));
    this.#threads.set(keyOf(ref), live);
    return live.enqueue(() => turn(live));
  }

  #onRest(live: LiveThread): void {
    clearTimeout(this.#idleTimers.get(live));
    this.#idleTimers.delete(live);
    if (!live.isBusy && live.threadSandbox && !this.#leaving.has(live)) {
      const left = live.lastUsed + this.#context.settings.idleSeconds * 1000 - performance.now();
      this.#idleTimers.set(live, setTimeout(() => live.isBusy || this.#evict(live), Math.max(left, 0)).unref());
    } else if (!live.isBusy && !live.threadSandbox && !live.unfinished && this.find(live.ref) === live) {
      this.#threads.delete(keyOf(live.ref));
      this.#onLeave(live.ref);
    }
    if (this.#context.pool.gauges.waiting > 0) this.#relieve(live);
  }

  /** Evicts the longest idle threads until everyone who waits will get a sandbox. */
  #relieve(justRested?: LiveThread): void {
    const { pool } = this.#context;
    const mustYield = pool.longestWaitMs > YIELD_AFTER_MS ? justRested : undefined;
    const candidates = this.all
      .filter((live) => live.threadSandbox && !this.#leaving.has(live) && (!live.isBusy || live === mustYield))
      .sort((a, b) => a.lastUsed - b.lastUsed);
    for (const [tenant, count] of pool.excess) {
      for (const live of candidates.filter(({ ref }) => ref.tenant === tenant).slice(0, count)) this.#evict(live);
    }
    const others = candidates.filter((live) => !this.#leaving.has(live));
    for (const live of others.slice(0, Math.max(pool.shortfall, 0))) this.#evict(live);
  }

  #evict(live: LiveThread): void {
    this.#leaving.add(live);
    const { pool, onError } = this.#context;
    const sandbox = live.threadSandbox?.sandbox;
    if (sandbox) pool.expectBack(sandbox);
    const evict = (): Promise<void> => live.evict().then(() => void this.#leaving.delete(live));
    live.enqueue(evict, { isUrgent: true }).catch(async (error) => {
      onError(error);
      await sleep(SAVE_AGAIN_MS, undefined, { ref: false });
      if (sandbox) pool.expectBack(sandbox, false);
      this.#leaving.delete(live);
      this.#onRest(live);
    });
  }
}
