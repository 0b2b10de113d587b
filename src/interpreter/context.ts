import type { Files } from "../files/files.js";
import { type SandboxLimits, withMemory } from "../sandbox/limits.js";
import type { SandboxPool } from "../sandbox/pool.js";
import type { Store } from "../store/store.js";
import type { Quota } from "../tenants/quota.js";
import type { ThreadRecord } from "./threads/records.js";

export interface InterpreterSettings {
  sandbox: SandboxLimits;
  /** The most memory that a thread may ask for. */
  maxMemory: number;
  timeoutSeconds: number;
  maxTimeoutSeconds: number;
  idleSeconds: number;
  /** Threads untouched for this long are removed. */
  retainDays?: number;
}

/** What every part of the interpreter works with. */
export interface Context {
  store: Store;
  quota: Quota;
  files: Files;
  pool: SandboxPool;
  settings: InterpreterSettings;
  /** Hears of faults that no request is waiting on. */
  onError(error: unknown): void;
}

export function limitsFor({ sandbox, maxMemory }: InterpreterSettings, thread?: ThreadRecord): SandboxLimits {
  return thread?.memory ? withMemory(sandbox, Math.min(thread.memory, maxMemory)) : sandbox;
}
