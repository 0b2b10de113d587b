import { setTimeout as sleep } from "node:timers/promises";
import { ThreadboxError } from "../../../errors.js";

/** Long enough for a response that its client has just left to stop. */
const WAIT_MS = 5000;

/** Gives a conversation to one response at a time, so that each has read the one before. */
export class ConversationLocks {
  readonly #held = new Map<string, Promise<void>>();

  /** Resolves to the function that gives it back. */
  async take(tenant: string, id: string): Promise<() => void> {
    const key = `${tenant} ${id}`;
    const patience = this.#held.has(key) && sleep(WAIT_MS, "over", { ref: false });
    while (this.#held.has(key)) {
      if (!(await Promise.race([this.#held.get(key), patience]))) continue;
      const message = `Conversation ${id} has a response in progress. Wait for it, or cancel it.`;
      throw new ThreadboxError("invalid_request", message, { param: "conversation" });
    }
    let wake = (): void => {};
    this.#held.set(key, new Promise((resolve) => (wake = resolve)));
    return () => {
      this.#held.delete(key);
      wake();
    };
  }
}
