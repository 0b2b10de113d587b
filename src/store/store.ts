import { randomBytes } from "node:crypto";
import { mkdirSync } from "node:fs";
import { explain, messageOf, ThreadboxError } from "../errors.js";
import { KiB } from "../sizes.js";
import { withWakeUps } from "./after-commit.js";
import type { Backend, TransactionOptions } from "./backend.js";
import type { Blobs, Change, StagedBlob } from "./blobs/blobs.js";
import { type BlobOptions, openBlobs } from "./blobs/open.js";
import type { Lease } from "./lease.js";
import type { Database } from "./schema.js";
import { openSqlite } from "./sqlite/backend.js";
import type { WordIndex } from "./word-index.js";

const PROBE_BYTES = 256 * KiB;

export interface StoreOptions extends BlobOptions {
  /** Such as postgres://user:password@host/database. Without it, the database is SQLite in the data folder. */
  databaseUrl?: string;
}

export interface WriteOptions extends TransactionOptions {
  /** The blobs that the new rows refer to. They are kept if the write succeeds, and discarded if not. */
  blobs?: StagedBlob[];
}

/** The database and the blobs. Several processes may have them open at once. */
export class Store {
  /** For reading. Inside `write`, use the transaction instead: SQLite has one connection, and this would wait for it. */
  readonly db: Database;
  readonly blobs: Blobs;
  readonly lease: Lease;
  readonly words: WordIndex;
  /** True on SQLite, where a write keeps every other waiting, and there are no locks on rows. */
  readonly hasOneWriter: boolean;
  readonly #backend: Backend;
  #probe: Promise<void> | undefined;

  constructor(backend: Backend, blobs: Blobs) {
    this.#backend = backend;
    this.db = backend.db;
    this.lease = backend.lease;
    this.words = backend.words;
    this.hasOneWriter = backend.blobHost.hasOneWriter;
    this.blobs = blobs;
  }

  static async open(folder: string, options: StoreOptions = {}): Promise<Store> {
    let backend: Backend | undefined;
    try {
      mkdirSync(folder, { recursive: true, mode: 0o700 });
      backend = options.databaseUrl
        ? await (await import("./postgres/backend.js")).openPostgres(folder, options.databaseUrl)
        : await openSqlite(folder);
      return new Store(backend, await openBlobs(backend.blobHost, options));
    } catch (cause) {
      await backend?.close().catch(() => {});
      const message = `The data folder ${folder} cannot be opened: ${messageOf(cause)}`;
      throw explain(cause) ?? new ThreadboxError("setup_failed", message, { cause });
    }
  }

  /** The same for all that have this very store open, and different for a copy of it. */
  identity(): Promise<string> {
    return this.#backend.identity();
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
   * Runs `change` in a transaction, and resolves when it is on disk. Other writes wait meanwhile, and on SQLite every
   * query, so `change` must wait for nothing but its own queries.
   */
  write<T>(change: Change<T>, { blobs = [], ...options }: WriteOptions = {}): Promise<T> {
    const transact = (change: Change<T>): Promise<T> =>
      withWakeUps(change, (change) => this.#backend.transact(change, options));
    return blobs.length > 0 ? this.blobs.keep(blobs, change, transact) : transact(change);
  }

  /** A `write` that deletes rows. It works on a full data folder too, where `change` runs twice. */
  async erase<T>(change: Change<T>, options?: Pick<WriteOptions, "tenant">): Promise<T> {
    const { reserve } = this.#backend;
    try {
      return await this.write(change, options);
    } catch (error) {
      if (!reserve || explain(error)?.code !== "storage_full") throw error;
      await reserve.release();
      return this.write(change, options);
    }
  }

  /** Runs a long chore, unless another replica is at the one of that name. */
  alone(name: string, chore: () => Promise<void>): Promise<void> {
    return this.#backend.alone(name, chore);
  }

  /** Removes the blobs that have lost their last reference. Call it after a write that deletes rows. */
  collectBlobs(): Promise<void> {
    return this.blobs.collect();
  }

  /** Removes what a killed process left half-written, and sets space aside for `erase`. */
  async tidy(): Promise<void> {
    await this.blobs.tidy(await this.#backend.abandonedFolders());
    await this.#backend.reserve?.restore();
  }

  close(): Promise<void> {
    return this.#backend.close();
  }
}
