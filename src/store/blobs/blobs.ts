import { createHash } from "node:crypto";
import { open, rm } from "node:fs/promises";
import { join } from "node:path";
import type { Readable } from "node:stream";
import { ThreadboxError } from "../../errors.js";
import { KiB, MiB } from "../../sizes.js";
import { newId } from "../ids.js";
import type { Database } from "../schema.js";

/** One long flush at the end of a large file would hold up every other write to the disk. */
const FLUSH_EVERY_BYTES = 8 * MiB;
export const READ_BYTES = 256 * KiB;
export const BLOBS_AT_A_TIME = 200;

/** Bytes that are safely on disk, and that nothing refers to yet. */
export interface StagedBlob {
  hash: string;
  bytes: number;
  path: string;
}

/** The bytes have gone for good. Any other failure to read them may pass. */
export class MissingBlob extends Error {
  constructor(hash: string) {
    super(`The stored bytes ${hash} are missing.`);
    this.name = "MissingBlob";
  }
}

/** Blobs cannot be read or written for the moment. Nothing is lost. */
export class BlobOutage extends ThreadboxError {
  constructor(cause: unknown, message = "The storage that holds the files cannot be reached. Try again.") {
    super("unavailable", message, { cause });
  }
}

export type Change<T> = (db: Database) => Promise<T>;

/** What blobs need of the store that they belong to. */
export interface BlobHost {
  db: Database;
  /** Whether a transaction keeps every other writer waiting, as on SQLite. */
  hasOneWriter: boolean;
  /** Resolves when all that has been committed would outlast a power cut. */
  flush(): Promise<void>;
  /** Where blobs are kept when there is no bucket. */
  folder: string;
  /** A folder of this process's own, under `folder`, for bytes on their way in. */
  staging: string;
}

/** File contents and saved variables, named by their SHA-256. A blob is kept while a row refers to it. */
export abstract class Blobs {
  protected readonly host: BlobHost;

  constructor(host: BlobHost) {
    this.host = host;
  }

  /** Streams `source` to disk. If it fails, nothing is left behind. */
  async stage(source: AsyncIterable<Uint8Array> | Iterable<Uint8Array>): Promise<StagedBlob> {
    const path = join(this.host.staging, newId());
    const hash = createHash("sha256");
    const file = await open(path, "wx", 0o600);
    let bytes = 0;
    let flushed = 0;
    try {
      for await (const chunk of source) {
        hash.update(chunk);
        await file.appendFile(chunk);
        bytes += chunk.length;
        if (bytes - flushed < FLUSH_EVERY_BYTES) continue;
        await file.datasync();
        flushed = bytes;
      }
      await file.datasync();
      return { hash: hash.digest("hex"), bytes, path };
    } catch (error) {
      await rm(path, { force: true });
      throw error;
    } finally {
      await file.close();
    }
  }

  /** Does nothing to a blob that has been kept. */
  async discard(staged: StagedBlob): Promise<void> {
    await rm(staged.path, { force: true });
  }

  /** Opens the blob when it is first read. Fails with a `MissingBlob`, or else a `BlobOutage`. */
  async *read(hash: string): AsyncGenerator<Buffer> {
    try {
      yield* await this.open(hash);
    } catch (error) {
      throw error instanceof MissingBlob || error instanceof BlobOutage ? error : new BlobOutage(error);
    }
  }

  /** Has `transact` commit `change`, whose rows refer to `blobs`. They are kept if it does, and discarded if not. */
  abstract keep<T>(blobs: StagedBlob[], change: Change<T>, transact: (change: Change<T>) => Promise<T>): Promise<T>;

  /** Opens the blob now, so that it can be read to its end even if its last row is deleted meanwhile. */
  abstract open(hash: string): Promise<Readable>;

  /** Zero for one that has gone. */
  abstract sizeOf(hash: string): Promise<number>;

  /** Lets go of the blobs that have lost their last reference. */
  abstract collect(): Promise<void>;

  /** A periodic `collect`, which also removes what killed processes left, given their staging folders. */
  abstract tidy(abandoned: string[]): Promise<void>;
}

/** Those of `hashes` that a row refers to. It is one statement, so it sees a reference that moves between tables. */
export async function referencedAmong(db: Database, hashes: string[]): Promise<Set<string>> {
  const rows = await db
    .selectFrom("files")
    .select("blob")
    .where("blob", "in", hashes)
    .union(db.selectFrom("workspace_entries").select("blob").where("blob", "in", hashes).$castTo<{ blob: string }>())
    .union(
      db.selectFrom("threads").select("snapshot as blob").where("snapshot", "in", hashes).$castTo<{ blob: string }>(),
    )
    .execute();
  return new Set(rows.map(({ blob }) => blob));
}
