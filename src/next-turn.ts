import { setImmediate } from "node:timers/promises";

/** Lets other requests run. One `setImmediate` that is called from an I/O event comes before the next such events. */
export async function nextTurn(): Promise<void> {
  await setImmediate();
  await setImmediate();
}
