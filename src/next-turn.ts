import { setImmediate } from "node:timers/promises";

/** Lets other requests run. One `setImmediate` that is called from an I/O event comes before the next such events. */
export async function nextTurn(): Promise<void> {
  await setImmediate();
  await setImmediate();
}

export const TURN_MS = 20;

/** Await the function that this returns in a long loop. It lets other requests run now and then. */
export function takingTurns(): () => Promise<void> | undefined {
  let began = performance.now();
  return () => {
    if (performance.now() - began < TURN_MS) return undefined;
    return nextTurn().then(() => {
      began = performance.now();
    });
  };
}

/** The JSON of a list whose items may together be very long. */
export async function stringifyInTurns(items: unknown[]): Promise<string> {
  const giveWay = takingTurns();
  const pieces: string[] = [];
  for (const item of items) {
    pieces.push(JSON.stringify(item));
    await giveWay();
  }
  return `[${pieces.join(",")}]`;
}
