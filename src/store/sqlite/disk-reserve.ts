import { randomBytes } from "node:crypto";
import { rm, stat, statfs, writeFile } from "node:fs/promises";
import { dirname } from "node:path";
import { MiB } from "../../sizes.js";

const RESERVE_BYTES = MiB;

/** Disk space set aside. A deletion is a write too, so without it a full disk could not be emptied through the API. */
export class DiskReserve {
  readonly #path: string;

  constructor(path: string) {
    this.#path = path;
  }

  /** Takes the space if it is not held, once the disk can spare it. */
  async restore(): Promise<void> {
    if ((await stat(this.#path).catch(() => undefined))?.size === RESERVE_BYTES) return;
    const { bavail, bsize } = await statfs(dirname(this.#path));
    // Zeros would take no room on a file system that compresses.
    if (bavail * bsize > 4 * RESERVE_BYTES) await writeFile(this.#path, randomBytes(RESERVE_BYTES));
  }

  release(): Promise<void> {
    return rm(this.#path, { force: true });
  }
}
