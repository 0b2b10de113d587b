import { setMaxListeners } from "node:events";
import { ThreadboxError } from "../errors.js";
import { type Launcher, NoRoom } from "./launcher.js";
import type { SandboxLimits } from "./limits.js";
import type { Sandbox } from "./sandbox.js";
import { Shares } from "./shares.js";

/** A refill starts this long after a sandbox was taken, so that the first cell has the machine to itself. */
const REFILL_DELAY_MS = 500;
const RETRY_DELAY_MS = 3000;
/** How many sandboxes may be given up for one that a full cluster has no room for. */
const MAX_GIVEN_UP = 3;

export interface PoolOptions {
  launcher: Launcher;
  /** The limits of the warm sandboxes. */
  limits: SandboxLimits;
  /** How many never-used sandboxes are kept ready. They count toward `maxSandboxes`. */
  warm: number;
  maxSandboxes: number;
  /** Without it, one tenant may hold them all while nobody else waits. */
  maxTenantSandboxes?: number;
  /** For each tenant. */
  maxQueue: number;
  onError(error: unknown): void;
}

interface Waiter {
  tenant: string;
  limits: SandboxLimits;
  since: number;
  resolve(sandbox: Sandbox | Promise<Sandbox>): void;
  reject(error: unknown): void;
}

export function shuttingDown(): ThreadboxError {
  return new ThreadboxError("unavailable", "The service is shutting down. Try again shortly.");
}

/** Hands out never-used sandboxes, to tenants in turn, and keeps the number of containers within its bound. */
export class SandboxPool {
  readonly #options: PoolOptions;
  readonly #closing = new AbortController();
  /** One promise for each container, from before its start until it is removed. */
  readonly #slots = new Set<Promise<void>>();
  readonly #sandboxes = new Set<Sandbox>();
  #warm: Sandbox[] = [];
  readonly #shares: Shares<Waiter>;
  readonly #holders = new Map<Sandbox, string>();
  readonly #returning = new WeakSet<Sandbox>();
  /** Cancels the start of a warm sandbox, while there is one. */
  #warming: AbortController | undefined;
  /** Those on their way out whose room in the cluster someone counts on. */
  readonly #claimed = new WeakSet<Sandbox>();
  /** How many starts have found the cluster full, and are not over. */
  #crowded = 0;
  #needsRoom = false;
  #hasToldOfNoRoom = false;
  #refillTimer: NodeJS.Timeout | undefined;
  /** Called when someone waits. `excess` and `shortfall` say whether giving up a sandbox will help. */
  onPressure: () => void = () => {};

  constructor(options: PoolOptions) {
    this.#options = options;
    this.#shares = new Shares(options.maxTenantSandboxes ?? Number.POSITIVE_INFINITY);
    setMaxListeners(0, this.#closing.signal);
  }

  get gauges(): { total: number; warm: number; waiting: number } {
    return { total: this.#slots.size, warm: this.#warm.length, waiting: this.#shares.waiters.length };
  }

  /** Says that a sandbox is being saved, and will then be removed. */
  expectBack(sandbox: Sandbox, isExpected = true): void {
    this.#returning[isExpected ? "add" : "delete"](sandbox);
  }

  #ending(): Sandbox[] {
    return [...this.#sandboxes].filter((sandbox) => !sandbox.isAlive || this.#returning.has(sandbox));
  }

  /** For each tenant that waits: how many of its own sandboxes must go first, because it may hold no more. */
  get excess(): Map<string, number> {
    const holders = this.#ending().map((sandbox) => this.#holders.get(sandbox));
    const excessOf = (tenant: string) => this.#shares.excess(tenant, holders.filter((one) => one === tenant).length);
    const tenants = new Set(this.#shares.waiters.map(({ tenant }) => tenant));
    return new Map([...tenants].map((tenant) => [tenant, excessOf(tenant)]));
  }

  /** How many other waiters no container on its way in or out will serve. */
  get shortfall(): number {
    const excess = [...this.excess.values()].reduce((sum, count) => sum + count, 0);
    const free = this.#options.maxSandboxes - this.#slots.size;
    const coming = free + this.#ending().length + Number(this.#warming !== undefined);
    return this.#needsRoom ? 1 : this.#shares.waiters.length - excess - coming;
  }

  get longestWaitMs(): number {
    return performance.now() - Math.min(performance.now(), ...this.#shares.waiters.map(({ since }) => since));
  }

  /** Warms the first sandbox, which shows that sandboxes can start at all. The rest follow in the background. */
  async fill(): Promise<void> {
    if (!this.#wantsWarm) return;
    try {
      await this.warmOne();
      this.#hasToldOfNoRoom = false;
    } catch (error) {
      // A full cluster is no fault of the set-up.
      if (!(error instanceof NoRoom)) throw error;
      if (!this.#hasToldOfNoRoom) this.#options.onError(error);
      this.#hasToldOfNoRoom = true;
    }
  }

  acquire(tenant: string, limits: SandboxLimits, signal?: AbortSignal): Promise<Sandbox> {
    return new Promise<Sandbox>((resolve, reject) => {
      if (this.#closing.signal.aborted) throw shuttingDown();
      signal?.throwIfAborted();
      const waiter = { tenant, limits, since: performance.now(), resolve, reject };
      const leave = (reason: unknown): void => {
        if (this.#shares.remove(waiter)) reject(reason);
      };
      if (this.#shares.add(waiter) > this.#options.maxQueue) {
        leave(new ThreadboxError("overloaded", "Every sandbox is busy and the queue is full. Try again shortly."));
      }
      signal?.addEventListener("abort", () => leave(signal.reason), { once: true });
      this.#dispatch();
    });
  }

  #dispatch(): void {
    for (let waiter = this.#shares.next; waiter; waiter = this.#shares.next) {
      this.#warm = this.#warm.filter((sandbox) => sandbox.isAlive);
      const ready = waiter.limits.memory === this.#options.limits.memory ? this.#warm.shift() : undefined;
      if (!ready && this.#slots.size >= this.#options.maxSandboxes) {
        if (this.shortfall > 0) void this.#warm.pop()?.destroy();
        break;
      }
      this.#shares.serve(waiter);
      if (ready) this.#holders.set(ready, waiter.tenant);
      waiter.resolve(ready ?? this.#launch(waiter.limits, waiter.tenant));
    }
    if (this.#shares.waiters.length > 0) this.onPressure();
    this.#scheduleRefill(REFILL_DELAY_MS);
  }

  /** Gives up a warm or an idle sandbox, for its place in the cluster. False when there is none. */
  async #makeRoom(): Promise<boolean> {
    const wasWarming = this.#warming !== undefined;
    this.#warming?.abort(new NoRoom("A thread needed the place of a warm one."));
    const unclaimed = () => this.#ending().find((sandbox) => !this.#claimed.has(sandbox));
    if (!unclaimed()) void this.#warm.pop()?.destroy();
    if (!unclaimed()) {
      this.#needsRoom = true;
      this.onPressure();
      this.#needsRoom = false;
    }
    const going = unclaimed();
    if (!going) return wasWarming;
    this.#claimed.add(going);
    await going.removed;
    return true;
  }

  async #launchInRoom(limits: SandboxLimits, givenUp = 0): Promise<Sandbox> {
    try {
      return await this.#options.launcher.launch(limits, { preload: false, signal: this.#closing.signal });
    } catch (error) {
      if (!(error instanceof NoRoom) || givenUp === MAX_GIVEN_UP) throw error;
      this.#crowded++;
      try {
        if (await this.#makeRoom()) return await this.#launchInRoom(limits, givenUp + 1);
        throw error;
      } finally {
        this.#crowded--;
      }
    }
  }

  /** For a tenant, or without one to be kept warm. */
  #launch(limits: SandboxLimits, tenant?: string): Promise<Sandbox> {
    const preload = tenant === undefined;
    const { signal } = this.#warming ?? this.#closing;
    const launching = preload ? this.#options.launcher.launch(limits, { preload, signal }) : this.#launchInRoom(limits);
    const release = (): void => {
      this.#slots.delete(slot);
      this.#dispatch();
    };
    // Whoever asked for the sandbox hears of a failure.
    const slot = launching.then(
      async (sandbox) => {
        this.#sandboxes.add(sandbox);
        if (!preload) this.#holders.set(sandbox, tenant);
        if (this.#closing.signal.aborted) void sandbox.destroy();
        await sandbox.removed;
        // All in one tick: a waiter that seemed unserved in between would cost a second thread its sandbox.
        this.#sandboxes.delete(sandbox);
        const holder = this.#holders.get(sandbox);
        if (holder !== undefined) this.#shares.giveBack(holder);
        this.#holders.delete(sandbox);
        this.#warm = this.#warm.filter((other) => other !== sandbox);
        release();
      },
      () => {
        if (!preload) this.#shares.giveBack(tenant);
        release();
      },
    );
    this.#slots.add(slot);
    return launching;
  }

  get #wantsWarm(): boolean {
    const { warm, maxSandboxes } = this.#options;
    const hasRoom = this.#slots.size < maxSandboxes && !this.#shares.next && this.#crowded === 0;
    return hasRoom && this.#warm.length < warm && !this.#warming && !this.#closing.signal.aborted;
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

  /** Adds a warm sandbox, however many there are. The audit, which keeps none, gets a pooled one this way. */
  async warmOne(): Promise<void> {
    let delay = RETRY_DELAY_MS;
    this.#warming = new AbortController();
    if (this.#closing.signal.aborted) this.#warming.abort();
    try {
      // Awaited first, because the list may be replaced meanwhile.
      const sandbox = await this.#launch(this.#options.limits);
      this.#warm.push(sandbox);
      delay = 0;
    } finally {
      this.#warming = undefined;
      this.#scheduleRefill(delay);
      this.#dispatch();
    }
  }

  /** Turns away those who wait, and starts no more sandboxes. */
  stop(): void {
    this.#closing.abort();
    this.#warming?.abort();
    clearTimeout(this.#refillTimer);
    for (const waiter of this.#shares.waiters) if (this.#shares.remove(waiter)) waiter.reject(shuttingDown());
    for (const sandbox of this.#warm.splice(0)) void sandbox.destroy();
  }

  /** Removes every sandbox, those handed out too. */
  async close(): Promise<void> {
    this.stop();
    for (const sandbox of this.#sandboxes) void sandbox.destroy();
    await Promise.all(this.#slots);
  }
}
