import { setMaxListeners } from "node:events";
import { ThreadboxError } from "../errors.js";
import type { Launcher } from "./docker/launcher.js";
import type { SandboxLimits } from "./limits.js";
import type { Sandbox } from "./sandbox.js";

/** A refill starts this long after a sandbox was taken, so that the first cell has the machine to itself. */
const REFILL_DELAY_MS = 500;
const RETRY_DELAY_MS = 3000;

export interface PoolOptions {
  launcher: Launcher;
  /** The limits of the warm sandboxes. */
  limits: SandboxLimits;
  /** How many never-used sandboxes are kept ready. They count toward `maxSandboxes`. */
  warm: number;
  maxSandboxes: number;
  maxQueue: number;
  onError(error: unknown): void;
}

interface Waiter {
  limits: SandboxLimits;
  since: number;
  resolve(sandbox: Sandbox | Promise<Sandbox>): void;
  reject(error: unknown): void;
}

export function shuttingDown(): ThreadboxError {
  return new ThreadboxError("unavailable", "The service is shutting down. Try again shortly.");
}

/** Hands out never-used sandboxes, in order of asking, and keeps the number of containers within its bound. */
export class SandboxPool {
  readonly #options: PoolOptions;
  readonly #closing = new AbortController();
  /** One promise for each container, from before its start until it is removed. */
  readonly #slots = new Set<Promise<void>>();
  readonly #sandboxes = new Set<Sandbox>();
  #warm: Sandbox[] = [];
  #waiters: Waiter[] = [];
  #isWarming = false;
  #refillTimer: NodeJS.Timeout | undefined;
  /** Called when someone waits and only giving up a sandbox will help. */
  onPressure: () => void = () => {};

  constructor(options: PoolOptions) {
    this.#options = options;
    setMaxListeners(0, this.#closing.signal);
  }

  get gauges(): { total: number; warm: number; waiting: number } {
    return { total: this.#slots.size, warm: this.#warm.length, waiting: this.#waiters.length };
  }

  /** How many waiters no container on its way in or out will serve. */
  get shortfall(): number {
    const ending = [...this.#sandboxes].filter((sandbox) => !sandbox.isAlive).length;
    return this.#waiters.length - ending - Number(this.#isWarming);
  }

  get longestWaitMs(): number {
    return performance.now() - (this.#waiters[0]?.since ?? performance.now());
  }

  /** Warms the first sandbox, which shows that sandboxes can start at all. The rest follow in the background. */
  async fill(): Promise<void> {
    if (this.#wantsWarm) await this.#warmOne();
  }

  acquire(limits: SandboxLimits, signal?: AbortSignal): Promise<Sandbox> {
    return new Promise<Sandbox>((resolve, reject) => {
      if (this.#closing.signal.aborted) throw shuttingDown();
      signal?.throwIfAborted();
      const leave = (reason: unknown): void => {
        if (!this.#waiters.includes(waiter)) return;
        this.#waiters = this.#waiters.filter((other) => other !== waiter);
        reject(reason);
      };
      const waiter = { limits, since: performance.now(), resolve, reject };
      this.#waiters.push(waiter);
      signal?.addEventListener("abort", () => leave(signal.reason), { once: true });
      this.#dispatch();
      if (this.#waiters.length > this.#options.maxQueue) {
        leave(new ThreadboxError("overloaded", "Every sandbox is busy and the queue is full. Try again shortly."));
      }
    });
  }

  #dispatch(): void {
    for (let waiter = this.#waiters[0]; waiter; waiter = this.#waiters[0]) {
      this.#warm = this.#warm.filter((sandbox) => sandbox.isAlive);
      const ready = waiter.limits.memory === this.#options.limits.memory ? this.#warm.shift() : undefined;
      if (!ready && this.#slots.size >= this.#options.maxSandboxes) {
        if (this.shortfall > 0) void this.#warm.pop()?.destroy();
        if (this.shortfall > 0) this.onPressure();
        return;
      }
      this.#waiters.shift();
      waiter.resolve(ready ?? this.#launch(waiter.limits, false));
    }
    this.#scheduleRefill(REFILL_DELAY_MS);
  }

  #launch(limits: SandboxLimits, preload: boolean): Promise<Sandbox> {
    const launching = this.#options.launcher.launch(limits, { preload, signal: this.#closing.signal });
    const release = (): void => {
      this.#slots.delete(slot);
      this.#dispatch();
    };
    // Whoever asked for the sandbox hears of a failure.
    const slot = launching.then(async (sandbox) => {
      this.#sandboxes.add(sandbox);
      if (this.#closing.signal.aborted) void sandbox.destroy();
      await sandbox.removed;
      // All in one tick: a waiter that seemed unserved in between would cost a second thread its sandbox.
      this.#sandboxes.delete(sandbox);
      this.#warm = this.#warm.filter((other) => other !== sandbox);
      release();
    }, release);
    this.#slots.add(slot);
    return launching;
  }

  get #wantsWarm(): boolean {
    const { warm, maxSandboxes } = this.#options;
    const hasRoom = this.#slots.size < maxSandboxes && this.#waiters.length === 0;
    return hasRoom && this.#warm.length < warm && !this.#isWarming && !this.#closing.signal.aborted;
  }

  #scheduleRefill(delay: number): void {
    if (this.#refillTimer || !this.#wantsWarm) return;
    this.#refillTimer = setTimeout(() => {
      this.#refillTimer = undefined;
      this.fill().catch((error) => {
        if (!this.#closing.signal.aborted) this.#options.onError(error);
      });
    }, delay).unref();
  }

  async #warmOne(): Promise<void> {
    let delay = RETRY_DELAY_MS;
    this.#isWarming = true;
    try {
      this.#warm.push(await this.#launch(this.#options.limits, true));
      delay = 0;
    } finally {
      this.#isWarming = false;
      this.#scheduleRefill(delay);
      this.#dispatch();
    }
  }

  /** Turns away those who wait, and starts no more sandboxes. */
  stop(): void {
    this.#closing.abort();
    clearTimeout(this.#refillTimer);
    for (const waiter of this.#waiters.splice(0)) waiter.reject(shuttingDown());
    for (const sandbox of this.#warm.splice(0)) void sandbox.destroy();
  }

  /** Removes every sandbox, those handed out too. */
  async close(): Promise<void> {
    this.stop();
    for (const sandbox of this.#sandboxes) void sandbox.destroy();
    await Promise.all(this.#slots);
  }
}
