import { ThreadboxError } from "../errors.js";
import type { BlobHost, Change } from "./blobs/blobs.js";
import type { Lease } from "./lease.js";
import type { Database } from "./schema.js";
import type { WordIndex } from "./word-index.js";

/** The database could not be reached, or went away during a query. */
export class DatabaseOutage extends ThreadboxError {
  /** False only for a write that may have been committed. */
  readonly isUndone: boolean;

  constructor(cause: unknown, isUndone = true) {
    const message = isUndone
      ? "The database does not answer. Try again shortly."
      : "The database went away while it stored this, which may or may not have been kept. Check, then try again.";
    super("unavailable", message, { cause });
    this.isUndone = isUndone;
  }
}

export interface TransactionOptions {
  /**
   * The one tenant whose rows it reads and changes. On PostgreSQL it then waits only for that tenant's other writes,
   * and without this for all. Null waits for none: the change must guard itself, and alter no tenant's storage.
   */
  tenant?: string | null;
  /** False for a write that a power cut may undo. It still survives the death of the process. */
  durable?: boolean;
  /** True if `change` may run again when a lost connection has undone it: it alters nothing but rows. */
  repeatable?: boolean;
}

/** What differs between SQLite and PostgreSQL. */
export interface Backend {
  readonly db: Database;
  readonly lease: Lease;
  readonly words: WordIndex;
  readonly blobHost: BlobHost;
  transact<T>(change: Change<T>, options: TransactionOptions): Promise<T>;
  identity(): Promise<string>;
  /** Runs `chore` unless another replica is at it. */
  alone(name: string, chore: () => Promise<void>): Promise<void>;
  /** The staging folders of processes that have died. */
  abandonedFolders(): Promise<string[]>;
  /** Space that is set aside for deleting on a full disk. */
  readonly reserve?: { release(): Promise<void>; restore(): Promise<void> };
  close(): Promise<void>;
}
