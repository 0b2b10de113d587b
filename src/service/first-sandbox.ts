import { setTimeout as sleep } from "node:timers/promises";
import type { Host } from "../setup/host.js";
import type { Core } from "./core.js";

const QUIET_MS = 5000;
const PATIENCE_MS = 15_000;

/** Waits for the first warm sandbox, since one that cannot start is a fault of the set-up, but not for a slow one. */
export async function awaitFirstSandbox({ pool, onError }: Core, host: Host): Promise<void> {
  const warming = pool.fill();
  const isReadyWithin = (ms: number) => Promise.race([warming.then(() => true), sleep(ms, false, { ref: false })]);
  if (await isReadyWithin(QUIET_MS)) return;
  host.report("Waiting for the first sandbox to start.");
  if (await isReadyWithin(PATIENCE_MS)) return;
  host.report(
    "The first sandbox is slow to start, so the host may be busy. Starting anyway; first cells will be slow.",
  );
  warming.catch(onError);
}
