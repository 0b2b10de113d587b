import { randomBytes } from "node:crypto";
import { mkdirSync } from "node:fs";
import { type FileHandle, open, rm, stat } from "node:fs/promises";
import { join } from "node:path";
import { setImmediate as breathe } from "node:timers/promises";
import { explain, messageOf, ThreadboxError } from "../errors.js";
import { KiB } from "../sizes.js";
import { Blobs, type StagedBlob } from "./blobs/blobs.js";
import type { Database } from "./schema.js";
import { openDatabase } from "./sqlite/database.js";
import { DiskReserve } from "./sqlite/disk-reserve.js";
import { ProcessLease } from "./sqlite/process-lease.js";

const DATABASE_FILE = "threadbox.db";
const PROBE_BYTES = 256 * KiB;
const BLOBS_AT_A_TIME = 200;

export interface WriteOptions {
  /** The blobs that the new rows refer to. They are kept if the write succeeds, and discarded if not. */
  blobs?: StagedBlob[];
  /** False for a write that a power cut may undo. It still survives the death of the process. */
  durable?: boolean;
}

async function flushFolder(path: string): Promise<void> {
  if (process.platform === "win32") return;
  const folder = await open(path, "r");
  await folder.sync().finally(() => folder.close());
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

  private constructor(folder: string, db: Database, log: FileHandle) {
    this.db = db;
    this.#path = join(folder, DATABASE_FILE);
    this.#log = log;
    this.#reserve = new DiskReserve(join(folder, `${DATABASE_FILE}-reserve`));
    this.lease = new ProcessLease(join(folder, "blobs", "incoming"));
    this.blobs = new Blobs(join(folder, "blobs"), this.lease.folder);
  }

  static async open(folder: string): Promise<Store> {
    try {
      mkdirSync(folder, { recursive: true, mode: 0o700 });
      const db = openDatabase(join(folder, DATABASE_FILE));
      return new Store(folder, db, await open(join(folder, `${DATABASE_FILE}-wal`), "r+"));
    } catch (cause) {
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
  async write<T>(change: (db: Database) => Promise<T>, { blobs = [], durable = true }: WriteOptions = {}): Promise<T> {
    try {
      const result = await this.db.transaction().execute(async (db) => {
        const result = await change(db);
        // Blobs come and go only under the write lock, so none is removed just as it gains a reference.
        if (blobs.length > 0)
          await Promise.all([...new Set(blobs.flatMap((b) => this.blobs.keep(b)))].map(flushFolder));
        return result;
      });
      if (durable) await this.#log.datasync();
      return result;
    } catch (error) {
      await this.#removeUnreferenced(blobs.map(({ hash }) => hash)).catch(() => {});
      throw error;
    } finally {
      if (blobs.length > 0) await Promise.all(blobs.map((blob) => this.blobs.discard(blob)));
    }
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
  async collectBlobs(): Promise<void> {
    for (;;) {
      const rows = await this.db.selectFrom("released_blobs").select("blob").limit(BLOBS_AT_A_TIME).execute();
      if (rows.length === 0) return;
      // The deletion must be on disk before the bytes go.
      await this.#log.datasync();
      await this.#removeUnreferenced(
        rows.map(({ blob }) => blob),
        true,
      );
    }
  }

  async #removeUnreferenced(hashes: string[], wereReleased = false): Promise<void> {
    for (let start = 0; start < hashes.length; start += BLOBS_AT_A_TIME) {
      const batch = hashes.slice(start, start + BLOBS_AT_A_TIME);
      const withdrawn: (string | undefined)[] = [];
      try {
        await this.db.transaction().execute(async (db) => {
          const referenced = await db
            .selectFrom("files")
            .select("blob")
            .where("blob", "in", batch)
            .union(
              db.selectFrom("workspace_entries").select("blob").where("blob", "in", batch).$castTo<{ blob: string }>(),
            )
            .union(
              db
                .selectFrom("threads")
                .select("snapshot as blob")
                .where("snapshot", "in", batch)
                .$castTo<{ blob: string }>(),
            )
            .execute();
          const kept = new Set(referenced.map(({ blob }) => blob));
          withdrawn.push(...batch.filter((hash) => !kept.has(hash)).map((hash) => this.blobs.withdraw(hash)));
          if (wereReleased) await db.deleteFrom("released_blobs").where("blob", "in", batch).execute();
        });
      } finally {
        await Promise.all(withdrawn.map((path) => path && rm(path, { force: true })));
      }
      await breathe();
    }
  }

  /** Removes what a killed process left half-written, and sets space aside for `erase`. */
  async tidy(): Promise<void> {
    const abandoned = this.lease.abandonedFolders();
    // It may have died between moving a blob into place and committing the row.
    if (abandoned.length > 0) for (const hashes of this.blobs.list()) await this.#removeUnreferenced(hashes);
    await Promise.all(abandoned.map((folder) => rm(folder, { recursive: true, force: true })));
    await this.collectBlobs();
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
