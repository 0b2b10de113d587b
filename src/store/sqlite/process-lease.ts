import { existsSync, mkdirSync, readdirSync, rmSync, statSync } from "node:fs";
import { readFile, rename, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { systemCodeOf } from "../../errors.js";
import { newId } from "../ids.js";
import type { Address, Lease } from "../lease.js";
import { type Connection, Sqlite } from "./driver.js";

/** A folder this young may belong to a process that has not taken its lock yet. */
const SETTLING_MS = 1000;

function lock(path: string, timeout: number): Connection {
  const holder = new Sqlite(path, { timeout });
  try {
    holder.exec("PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE");
    return holder;
  } catch (error) {
    holder.close();
    throw error;
  }
}

/**
 * This process's mark in a data folder that several may share: a folder for its unfinished blobs, and in it a lock
 * that the system releases when the process dies. (Node has no file locks of its own; SQLite does.)
 */
export class ProcessLease implements Lease {
  readonly id = newId();
  /** The lock outlasts any pause, such as a laptop's sleep. */
  readonly lost = new Promise<void>(() => {});
  readonly folder: string;
  readonly #root: string;
  readonly #lock: Connection;

  constructor(root: string) {
    this.#root = root;
    this.folder = join(root, this.id);
    mkdirSync(this.folder, { recursive: true });
    this.#lock = lock(join(this.folder, "lock"), SETTLING_MS);
  }

  async isAlive(id: string): Promise<boolean> {
    return this.#isLocked(id);
  }

  async advertise(address: Address): Promise<void> {
    await writeFile(join(this.folder, "new-address"), JSON.stringify(address), { mode: 0o600 });
    await rename(join(this.folder, "new-address"), join(this.folder, "address"));
  }

  async addresses(): Promise<Map<string, Address>> {
    const found = new Map<string, Address>();
    for (const id of readdirSync(this.#root)) {
      const text = await readFile(join(this.#root, id, "address"), "utf8").catch(() => undefined);
      if (text && this.#isLocked(id)) found.set(id, JSON.parse(text));
    }
    return found;
  }

  #isLocked(id: string): boolean {
    if (id === this.id) return true;
    const path = join(this.#root, id, "lock");
    if (!/^\w+$/.test(id) || !existsSync(path)) return false;
    try {
      lock(path, 0).close();
      return false;
    } catch (error) {
      return systemCodeOf(error) === "SQLITE_BUSY";
    }
  }

  /** The folders of processes that died without tidying up. */
  abandonedFolders(): string[] {
    const isSettled = (folder: string): boolean =>
      Date.now() - (statSync(folder, { throwIfNoEntry: false })?.birthtimeMs ?? Date.now()) > SETTLING_MS;
    return readdirSync(this.#root)
      .filter((id) => isSettled(join(this.#root, id)) && !this.#isLocked(id))
      .map((id) => join(this.#root, id));
  }

  leave(): void {
    this.#lock.close();
    rmSync(this.folder, { recursive: true, force: true });
  }
}
