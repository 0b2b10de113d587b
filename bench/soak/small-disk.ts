import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { appendFileSync, copyFileSync, existsSync, mkdtempSync, rmSync, statfsSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { systemCodeOf } from "../../src/errors.js";
import { Sqlite } from "../../src/store/sqlite/driver.js";

const IS_ROOT = process.getuid?.() === 0;
const HOLD = 'mount -t tmpfs -o "size=$1" tmpfs "$0" && echo mounted && exec cat';

/** A tmpfs in a mount namespace of its own: it needs Linux but not root, and is gone when this process is. */
export class SmallDisk {
  readonly #holder: ChildProcess;
  readonly #bytes: number;
  /** Where it is for a command that was started with `prefix`. */
  readonly folder: string;

  private constructor(holder: ChildProcess, folder: string, bytes: number) {
    this.#holder = holder;
    this.folder = folder;
    this.#bytes = bytes;
  }

  static async mount(bytes: number): Promise<SmallDisk> {
    const folder = mkdtempSync(join(tmpdir(), "threadbox-disk-"));
    const args = [...(IS_ROOT ? [] : ["--map-root-user"]), "--mount", "sh", "-c", HOLD, folder, String(bytes)];
    const holder = spawn("unshare", args, { stdio: ["pipe", "pipe", "inherit"] });
    const [said] = await Promise.race([once(holder.stdout, "data"), once(holder, "close")]);
    if (!String(said).startsWith("mounted")) throw new Error("A small disk needs root, or user namespaces.");
    return new SmallDisk(holder, folder, bytes);
  }

  get prefix(): string[] {
    const asUser = IS_ROOT ? [] : ["--user", "--preserve-credentials"];
    return ["nsenter", `--target=${this.#holder.pid}`, "--mount", ...asUser];
  }

  /** The same folder, for this process. */
  get #outside(): string {
    return `/proc/${this.#holder.pid}/root${this.folder}`;
  }

  /** Takes all of its free space but `leave` bytes. */
  fill(leave = 0): void {
    const { bavail, bsize, blocks } = statfsSync(this.#outside);
    if (blocks * bsize > this.#bytes) throw new Error("This is not the small disk, so it will not be filled.");
    try {
      appendFileSync(join(this.#outside, "ballast"), Buffer.alloc(Math.max(bavail * bsize - leave, 0)));
    } catch (error) {
      if (systemCodeOf(error) !== "ENOSPC") throw error;
    }
  }

  sizeOf(name: string): number | undefined {
    return statSync(join(this.#outside, name), { throwIfNoEntry: false })?.size;
  }

  free(): void {
    rmSync(join(this.#outside, "ballast"), { force: true });
  }

  /** What SQLite finds wrong with the database of a service that has stopped. */
  damage(): unknown[] {
    // Outside the namespace the folder is an empty one, which will do for a copy.
    for (const name of ["threadbox.db", "threadbox.db-wal"]) {
      if (existsSync(join(this.#outside, name))) copyFileSync(join(this.#outside, name), join(this.folder, name));
    }
    const db = new Sqlite(join(this.folder, "threadbox.db"), { fileMustExist: true });
    try {
      const integrity = db.pragma("integrity_check", { simple: true });
      return [...(integrity === "ok" ? [] : [integrity]), ...(db.pragma("foreign_key_check") as unknown[])];
    } finally {
      db.close();
    }
  }

  async close(): Promise<void> {
    this.#holder.stdin?.end();
    await once(this.#holder, "close");
    rmSync(this.folder, { recursive: true, force: true });
  }
}
