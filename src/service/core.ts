import { ThreadboxError } from "../errors.js";
import { Files } from "../files/files.js";
import type { InterpreterSettings } from "../interpreter/context.js";
import { Interpreter, type InterpreterOptions } from "../interpreter/interpreter.js";
import { removeOldThreads, settleSteps, weighSnapshots } from "../interpreter/threads/chores.js";
import { Launcher, type LauncherOptions } from "../sandbox/docker/launcher.js";
import { SandboxPool } from "../sandbox/pool.js";
import type { Host } from "../setup/host.js";
import { type Installation, setUp } from "../setup/set-up.js";
import { Store } from "../store/store.js";
import { Keys } from "../tenants/keys.js";
import { Quota } from "../tenants/quota.js";
import { keepUp } from "./chores.js";
import type { CoreFlags } from "./flags.js";

export interface CoreOptions extends Pick<InterpreterOptions, "onError" | "onStep">, Pick<LauncherOptions, "adjust"> {
  host: Host;
}

/** The parts that every command which runs cells needs, wired together. */
export interface Core extends Installation {
  store: Store;
  keys: Keys;
  quota: Quota;
  files: Files;
  launcher: Launcher;
  pool: SandboxPool;
  interpreter: Interpreter;
  /** Hears of faults that no request is waiting on. */
  onError(error: unknown): void;
  /** Saves variables, removes sandboxes, calls `drain` while the store is still open, then closes it. */
  close(drain?: () => Promise<void>): Promise<void>;
}

export function settingsOf(flags: CoreFlags): InterpreterSettings {
  const { memory, storage = Math.floor(memory / 2), cpus, processes, maxFiles, maxOutput, maxImages } = flags;
  if (storage >= memory) {
    throw new ThreadboxError("invalid_request", "--storage must be less than --memory: files count toward memory.");
  }
  return {
    sandbox: { memory, storage, cpus, processes, maxFiles, maxOutput, maxImages },
    maxMemory: Math.max(flags.maxMemory ?? memory, memory),
    timeoutSeconds: flags.timeout,
    maxTimeoutSeconds: Math.max(flags.maxTimeout, flags.timeout),
    idleSeconds: flags.idle,
    retainDays: flags.retainDays,
  };
}

export async function openCore(flags: CoreFlags, { host, onError, onStep, adjust }: CoreOptions): Promise<Core> {
  const settings = settingsOf(flags);
  const installation = await setUp(host, flags);
  const store = await Store.open(flags.dataDir);
  const quota = new Quota(store, flags.maxTenantStorage);
  const files = new Files(store, quota, flags.maxUpload);
  const { lease } = store;
  const owner = { id: lease.id, group: await store.identity(), isAlive: (id: string) => lease.isAlive(id) };
  const launcher = new Launcher({ ...installation, owner, runtime: flags.runtime, adjust });
  const pool = new SandboxPool({
    launcher,
    limits: settings.sandbox,
    warm: flags.pool,
    // Few sandboxes are ever near their limit at the same time, so each is counted at half of it.
    maxSandboxes: flags.maxSandboxes ?? Math.max(Math.floor((2 * installation.info.MemTotal) / flags.memory), 1),
    maxTenantSandboxes: flags.maxTenantSandboxes,
    maxQueue: flags.maxQueue,
    onError,
  });
  const interpreter = new Interpreter({ store, quota, files, pool, settings, onError, onStep });
  const stopUpkeep = await keepUp(
    [
      () => settleSteps(store, interpreter),
      () => launcher.removeOrphans(),
      () => store.tidy(),
      () => weighSnapshots(store),
      () => files.deleteExpired(),
      () => removeOldThreads(store, interpreter),
    ],
    onError,
  );
  const close = async (drain?: () => Promise<void>): Promise<void> => {
    await Promise.all([stopUpkeep(), interpreter.close()]);
    await drain?.();
    await store.collectBlobs().catch(onError);
    await store.close();
  };
  return { ...installation, store, keys: new Keys(store), quota, files, launcher, pool, interpreter, onError, close };
}
