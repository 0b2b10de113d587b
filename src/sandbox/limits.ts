import { GiB, MiB } from "../sizes.js";

/** What one sandbox may use. Sizes are in bytes. */
export interface SandboxLimits {
  memory: number;
  /** The size of /mnt/data. Its files count toward memory. */
  storage: number;
  cpus: number;
  /** Processes and threads together. */
  processes: number;
  /** Files, folders and links in /mnt/data. */
  maxFiles: number;
  /** Logs of one cell. */
  maxOutput: number;
  maxImages: number;
}

export const DEFAULT_SANDBOX_LIMITS: SandboxLimits = {
  memory: 2 * GiB,
  storage: GiB,
  cpus: 1,
  processes: 256,
  maxFiles: 10_000,
  maxOutput: MiB,
  maxImages: 50,
};

export const MIN_MEMORY = 128 * MiB;
export const OPEN_FILES = 4096;
export const SHARED_MEMORY = 64 * MiB;
export const MAX_IMAGE_BYTES = 20 * MiB;
/** How many displays of a cell keep their rich forms, and the bytes of those together. */
export const MAX_DISPLAYS = 100;
export const MAX_FORMS_BYTES = 4 * MiB;
export const SAVE_TIMEOUT_MS = 20_000;

/** The size of /tmp. */
export function scratchSize({ storage }: SandboxLimits): number {
  return Math.max(Math.floor(storage / 4), 16 * MiB);
}

/** How many bytes of variables are saved when a sandbox is removed. */
export function snapshotSize({ memory }: SandboxLimits): number {
  return Math.floor(memory / 4);
}

/** Raw output passed on as it comes, and kept from the end of the rest. Progress bars make it larger than the logs. */
export function outputAllowance({ maxOutput }: SandboxLimits): { live: number; tail: number } {
  return { live: maxOutput + 8 * MiB, tail: Math.ceil(maxOutput / 2) };
}

/** The same limits for another amount of memory, with storage in proportion. */
export function withMemory(limits: SandboxLimits, memory: number): SandboxLimits {
  return { ...limits, memory, storage: Math.floor(limits.storage * (memory / limits.memory)) };
}
