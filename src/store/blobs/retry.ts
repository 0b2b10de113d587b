import { setTimeout as sleep } from "node:timers/promises";

const PAUSES_MS = [100, 400, 1500];
/** No new try begins after this long, so that a request is answered while its client still waits. */
const PATIENCE_MS = 8000;

/** Tries again, a few times, after each failure that may pass. */
export async function retrying<T>(attempt: () => Promise<T>, mayPass: (error: unknown) => boolean): Promise<T> {
  const began = performance.now();
  for (const pause of PAUSES_MS) {
    try {
      return await attempt();
    } catch (error) {
      if (!mayPass(error) || performance.now() - began > PATIENCE_MS) throw error;
    }
    await sleep(pause);
  }
  return attempt();
}
