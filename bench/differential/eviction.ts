import { setTimeout as sleep } from "node:timers/promises";
import type { Core } from "../../src/service/core.js";

/** Evicts one thread now, by making it idle for long enough. No other thread may end a cell meanwhile. */
export async function evict({ interpreter }: Core, id: string): Promise<void> {
  const ref = { tenant: "default", id };
  const { idleSeconds } = interpreter.settings;
  interpreter.settings.idleSeconds = 0;
  await interpreter.settle(ref);
  while ((await interpreter.sandboxStatus(ref)).state !== "none") await sleep(50);
  interpreter.settings.idleSeconds = idleSeconds;
}
