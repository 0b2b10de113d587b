import { ThreadboxError } from "../errors.js";
import { Files } from "../files/files.js";
import type { InterpreterSettings } from "../interpreter/context.js";
import type { Interpreter, InterpreterOptions } from "../interpreter/interpreter.js";
import { SharedInterpreter } from "../interpreter/shared-interpreter.js";
import { removeOldThreads, settleSteps, weighSnapshots } from "../interpreter/threads/chores.js";
import { addressToward } from "../replicas/address.js";
import { Holds } from "../replicas/holds.js";
import { Replicas } from "../replicas/replicas.js";
import type { Launcher } from "../sandbox/launcher.js";
import { SandboxPool } from "../sandbox/pool.js";
import type { Host } from "../setup/host.js";
import { type Adjustments, prepareEngine } from "../setup/launchers.js";
import { Store } from "../store/store.js";
import { Keys } from "../tenants/keys.js";
import { Quota } from "../tenants/quota.js";
import { keepUp } from "./chores.js";
import type { CoreFlags } from "./flags.js";

export interface CoreOptions extends Pick<InterpreterOptions, "onError" | "onStep">, Adjustments {
  host: Host;
}

export interface Closing {
  /** How long running cells may go on before they are interrupted. */
  graceMs?: number;
  /** Called after the sandboxes have gone, while the store is still open. */
  finish?(): Promise<void>;
}

/** The parts that every command which runs cells needs, wired together. */
export interface Core {
  store: Store;
  keys: Keys;
  quota: Quota;
  files: Files;
  launcher: Launcher;
  pool: SandboxPool;
  interpreter: Interpreter;
  replicas: Replicas;
  holds: Holds;
  /** Lets other replicas reach a process that serves no HTTP, through a port for them alone. */
  listenForReplicas(): Promise<void>;
  /** Hears of faults that no request is waiting on. */
  onError(error: unknown): void;
  /** Saves variables, removes sandboxes and closes the store. */
  close(closing?: Closing): Promise<void>;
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

export async function openCore(
  flags: CoreFlags,
  { host, onError, onStep, ...adjustments }: CoreOptions,
): Promise<Core> {
  const settings = settingsOf(flags);
  const engine = await prepareEngine(host, flags, adjustments);
  const store = await Store.open(flags.dataDir, flags);
  const quota = new Quota(store, flags.maxTenantStorage);
  const files = new Files(store, quota, flags.maxUpload);
  const { lease } = store;
  const owner = { id: lease.id, group: await store.identity(), isAlive: (id: string) => lease.isAlive(id) };
  const launcher = engine.launcherFor(owner);
  const pool = new SandboxPool({
    launcher,
    limits: settings.sandbox,
    warm: flags.pool,
    maxSandboxes: flags.maxSandboxes ?? engine.maxSandboxes,
    maxTenantSandboxes: flags.maxTenantSandboxes,
    maxQueue: flags.maxQueue,
    onError,
  });
  const shared = { replicas: new Replicas(lease, onError), holds: new Holds(store) };
  const parts = { store, quota, files, pool, onError, ...shared };
  const interpreter = new SharedInterpreter({ ...parts, settings, onStep, goesAround: !flags.databaseUrl });
  const listenForReplicas = async (): Promise<void> => shared.replicas.listen(await addressToward(flags.databaseUrl));
  // Others have taken its threads by now, and nothing of theirs could be stored.
  void lease.lost.then(() => pool.close());
  const stopUpkeep = await keepUp(
    [
      () => settleSteps(store, interpreter),
      () => shared.holds.keepUp(),
      () => launcher.removeOrphans(),
      () => store.tidy(),
      () => weighSnapshots(store),
      () => files.deleteExpired(),
      () => removeOldThreads(store, interpreter),
    ],
    onError,
  );
  const close = async ({ graceMs, finish }: Closing = {}): Promise<void> => {
    await Promise.all([stopUpkeep(), interpreter.close(graceMs)]);
    await launcher.close?.();
    shared.replicas.close();
    await finish?.();
    await store.collectBlobs().catch(onError);
    await store.close();
  };
  return { ...parts, keys: new Keys(store), launcher, interpreter, listenForReplicas, close };
}
