import { randomBytes } from "node:crypto";
import { mkdirSync } from "node:fs";
import { type FileHandle, open, stat } from "node:fs/promises";
import { join } from "node:path";
import { explain, messageOf, ThreadboxError } from "../errors.js";
import { KiB } from "../sizes.js";
import type { Blobs, Change, StagedBlob } from "./blobs/blobs.js";
import { type BlobOptions, openBlobs } from "./blobs/open.js";
import type { Database } from "./schema.js";
import { openDatabase } from "./sqlite/database.js";
import { DiskReserve } from "./sqlite/disk-reserve.js";
import { ProcessLease } from "./sqlite/process-lease.js";

const DATABASE_FILE = "threadbox.db";
const PROBE_BYTES = 256 * KiB;

export interface WriteOptions {
  /** The blobs that the new rows refer to. They are kept if the write succeeds, and discarded if not. */
  blobs?: StagedBlob[];
  /** False for a write that a power cut may undo. It still survives the death of the process. */
  durable?: boolean;
}

/** A data folder: the database and the blobs. Several processes may have it open at once. */
export class Store {
  /** For reading. Inside `write`, use the transaction instead: there is one connection, and this would wait for it. */
  readonly db: Database;
  readonly blobs: Blobs;
  readonly lease: ProcessLease;
  readonly #path: string;
  readonly #log: FileHandle;
  readonly #reserve: DiskReserve;
  #probe: Promise<void> | undefined;

  private constructor(folder: string, db: Database, log: FileHandle, lease: ProcessLease, blobs: Blobs) {
    this.db = db;
    this.#path = join(folder, DATABASE_FILE);
    this.#log = log;
    this.#reserve = new DiskReserve(join(folder, `${DATABASE_FILE}-reserve`));
    this.lease = lease;
    this.blobs = blobs;
  }

  static async open(folder: string, options: BlobOptions = {}): Promise<Store> {
    const opened: (() => unknown)[] = [];
    try {
      mkdirSync(folder, { recursive: true, mode: 0o700 });
      const db = openDatabase(join(folder, DATABASE_FILE));
      const log = await open(join(folder, `${DATABASE_FILE}-wal`), "r+");
      const lease = new ProcessLease(join(folder, "blobs", "incoming"));
      opened.push(
        () => log.close(),
        () => db.destroy(),
        () => lease.leave(),
      );
      const host = { db, hasOneWriter: true, flush: () => log.datasync(), folder: join(folder, "blobs") };
      return new Store(folder, db, log, lease, await openBlobs({ ...host, staging: lease.folder }, options));
    } catch (cause) {
      for (const close of opened) await close();
      const message = `The data folder ${folder} cannot be opened: ${messageOf(cause)}`;
      throw explain(cause) ?? new ThreadboxError("setup_failed", message, { cause });
    }
  }

  /** The same for all that have this very folder open, and different for a copy of it. */
  async identity(): Promise<string> {
    const { id } = await this.db.selectFrom("installation").select("id").executeTakeFirstOrThrow();
    // A file system's snapshot keeps the inode, but is another device.
    const { dev, ino } = await stat(this.#path, { bigint: true }).catch(() => ({ dev: 0, ino: this.lease.id }));
    return `${id} ${dev} ${ino}`;
  }

  /** Throws unless the disk takes as much as a small cell writes. */
  checkRoom(): Promise<void> {
    this.#probe ??= this.blobs
      .stage([randomBytes(PROBE_BYTES)])
      .then((blob) => this.blobs.discard(blob))
      .finally(() => {
        this.#probe = undefined;
      });
    return this.#probe;
  }

  /**
   * Runs `change` in a transaction, and resolves when it is on disk. Every other query waits meanwhile,
   * so `change` must wait for nothing but its own queries.
   */
  write<T>(change: Change<T>, { blobs = [], durable = true }: WriteOptions = {}): Promise<T> {
    const transact = async (change: Change<T>): Promise<T> => {
      const result = await this.db.transaction().execute(change);
      if (durable) await this.#log.datasync();
      return result;
    };
    return blobs.length > 0 ? this.blobs.keep(blobs, change, transact) : transact(change);
  }

  /** A `write` that deletes rows. It works on a full disk too, where `change` runs twice. */
  async erase<T>(change: (db: Database) => Promise<T>): Promise<T> {
    try {
      return await this.write(change);
    } catch (error) {
      if (explain(error)?.code !== "storage_full") throw error;
      await this.#reserve.release();
      return this.write(change);
    }
  }

  /** Removes the blobs that have lost their last reference. Call it after a write that deletes rows. */
  collectBlobs(): Promise<void> {
    return this.blobs.collect();
  }

  /** Removes what a killed process left half-written, and sets space aside for `erase`. */
  async tidy(): Promise<void> {
    await this.blobs.tidy(this.lease.abandonedFolders());
    await this.#reserve.restore();
  }

  async close(): Promise<void> {
    // Kysely opens its driver at the first query, and closes only an opened one.
    await this.identity();
    await this.#log.close();
    await this.db.destroy();
    this.lease.leave();
  }
}
