import { once } from "node:events";
import { ThreadboxError } from "../../../errors.js";
import type { Holds } from "../../../replicas/holds.js";

/** Long enough for a response that its client has just left to stop. */
const WAIT_MS = 5000;

/** Gives a conversation to one response at a time, so that each has read the one before. */
export class ConversationLocks {
  readonly #holds: Holds;
  readonly #held = new Map<string, Promise<void>>();

  constructor(holds: Holds) {
    this.#holds = holds;
  }

  /** Resolves to the function that gives it back. */
  async take(tenant: string, id: string): Promise<() => void> {
    const key = `${tenant} ${id}`;
    const patience = AbortSignal.timeout(WAIT_MS);
    const isOver = once(patience, "abort");
    const message = `Conversation ${id} has a response in progress. Wait for it, or cancel it.`;
    const busy = (): Error => new ThreadboxError("invalid_request", message, { param: "conversation" });
    while (this.#held.has(key)) if (await Promise.race([this.#held.get(key), isOver])) throw busy();
    let wake = (): void => {};
    this.#held.set(key, new Promise((resolve) => (wake = resolve)));
    const hold = { tenant, name: `conversation ${id}` };
    const giveBack = (): void => {
      void this.#holds.release(hold);
      this.#held.delete(key);
      wake();
    };
    try {
      if (await this.#holds.wait(hold, patience)) return giveBack;
      throw busy();
    } catch (error) {
      giveBack();
      throw error;
    }
  }
}
