import { setTimeout as sleep } from "node:timers/promises";
import PQueue from "p-queue";
import { ThreadboxError } from "../../errors.js";
import { HOLD_POLL_MS, type Hold, type Holds, keyOf } from "../../replicas/holds.js";
import type { Replicas } from "../../replicas/replicas.js";
import { Unreachable } from "../../replicas/wire.js";
import { shuttingDown } from "../../sandbox/pool.js";
import type { ThreadRef } from "../cells/step.js";
import { SCRATCH_PREFIX } from "./records.js";

/** Longer than it takes the others to give a killed replica up. */
const PATIENCE_MS = 40_000;

export interface RoutingOptions {
  holds: Holds;
  replicas: Replicas;
  /**
   * Whether to work on a thread whose holder lives but cannot be reached. The holder's variables are then lost, and
   * the step says so. Processes may share a data folder and yet have no network in common.
   */
  goesAround: boolean;
  /** Whether the thread has work or a sandbox here. */
  isLive(ref: ThreadRef): boolean;
}

/** The same work in two places. Asking for it twice must do no harm. */
export interface Work<T> {
  here(): Promise<T>;
  /** Resolves to nothing if that replica turns out not to hold the thread, or is giving it up. */
  at(replica: string): Promise<{ result: T } | undefined>;
  /** Gives up the wait for a replica that does not answer. */
  signal?: AbortSignal;
}

export function holdOn({ tenant, id }: ThreadRef): Hold {
  return { tenant, name: `thread ${id}` };
}

/** Gets work to the replica that holds its thread, in order. A replica holds a thread while it is live there. */
export class Routing {
  readonly #options: RoutingOptions;
  /** Of the work that is not yet known to be in its thread's queue. */
  readonly #lanes = new Map<string, PQueue>();
  #arrivals = 0;
  isClosing = false;

  constructor(options: RoutingOptions) {
    this.#options = options;
  }

  /** Whether work can join the thread's queue here at once. */
  isHere(ref: ThreadRef): boolean {
    const hold = holdOn(ref);
    return ref.id.startsWith(SCRATCH_PREFIX) || (this.#options.holds.has(hold) && !this.#lanes.has(keyOf(hold)));
  }

  releaseIfIdle(ref: ThreadRef): void {
    const hold = holdOn(ref);
    if (!this.#options.isLive(ref) && !this.#lanes.has(keyOf(hold))) void this.#options.holds.release(hold);
  }

  /** `begin` has the lane only until it has handed the work on. */
  #inLane<T>(ref: ThreadRef, arrival: number, begin: () => Promise<T>): Promise<T> {
    const key = keyOf(holdOn(ref));
    const close = (): void => {
      this.#lanes.delete(key);
      this.releaseIfIdle(ref);
    };
    const lane = this.#lanes.get(key) ?? new PQueue({ concurrency: 1 }).on("idle", close);
    this.#lanes.set(key, lane);
    return lane.add(begin, { priority: -arrival });
  }

  async #handOn<T>(ref: ThreadRef, work: Pick<Work<T>, "here"> & Partial<Work<T>>, isAgain = false) {
    const { holds, replicas } = this.#options;
    if (isAgain) await sleep(HOLD_POLL_MS);
    if (this.isClosing) throw shuttingDown();
    const holder = holds.has(holdOn(ref)) ? undefined : await holds.take(holdOn(ref));
    if (holder && !work.at) return { ending: undefined };
    const isReached = holder && (await replicas.reach(holder).catch((error) => this.#goAround(error)));
    return { ending: holder && isReached ? work.at?.(holder) : { result: work.here() } };
  }

  #goAround(error: unknown): undefined {
    if (!(error instanceof Unreachable && this.#options.goesAround)) throw error;
  }

  /** Resolves when another replica has answered, or the work is in the thread's queue here. */
  async route<T>(ref: ThreadRef, work: Work<T>): Promise<{ result: T | Promise<T> }> {
    const arrival = this.#arrivals++;
    let silentSince: number | undefined;
    for (let isAgain = false; ; isAgain = true) {
      try {
        const answer = await (await this.#inLane(ref, arrival, () => this.#handOn(ref, work, isAgain))).ending;
        if (answer) return answer;
        silentSince = undefined;
      } catch (error) {
        if (!(error instanceof Unreachable)) throw error;
        silentSince ??= performance.now();
        if (!work.signal?.aborted && performance.now() - silentSince < PATIENCE_MS) continue;
        const message = `${error.message} It holds this thread. If it is running, check its --advertise-url.`;
        throw new ThreadboxError("unavailable", message, { cause: error });
      }
    }
  }

  /** For work that another replica has sent, which is never sent on. Nothing means that it should look again. */
  async accept<T>(ref: ThreadRef, here: () => Promise<T>): Promise<{ result: T } | undefined> {
    try {
      if (this.isHere(ref)) return { result: await here() };
      const answer = await (await this.#inLane(ref, this.#arrivals++, () => this.#handOn(ref, { here }))).ending;
      return answer && { result: await answer.result };
    } catch (error) {
      if (this.isClosing && error instanceof ThreadboxError && error.code === "unavailable") return undefined;
      throw error;
    }
  }
}
