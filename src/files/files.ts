import type { Readable } from "node:stream";
import { type Selectable, sql } from "kysely";
import { ThreadboxError } from "../errors.js";
import { formatSize } from "../sizes.js";
import { batches } from "../store/batches.js";
import { MissingBlob, type StagedBlob } from "../store/blobs/blobs.js";
import { newId } from "../store/ids.js";
import { type Page, type PageRequest, readPage } from "../store/paging.js";
import { type Database, now, type Tables } from "../store/schema.js";
import type { Store } from "../store/store.js";
import type { Quota } from "../tenants/quota.js";
import { safeFilename } from "./names.js";

export type FileRecord = Omit<Selectable<Tables["files"]>, "seq">;
export type Bytes = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

export interface FileDetails {
  filename: string;
  purpose: string;
  expiresAfterSeconds?: number;
}

function noSuchFile(id: string, param = "id"): ThreadboxError {
  return new ThreadboxError("not_found", `No such File object: ${id}`, { param });
}

/** For a query that has a better index. A bare column would have SQLite go through all of the tenant's files. */
function isOwn(tenant: string) {
  return sql<boolean>`tenant || '' = ${tenant}`;
}

/** A new File for staged bytes. It exists once its row is written. */
export function describeFile(tenant: string, blob: StagedBlob, details: FileDetails): FileRecord {
  const createdAt = now();
  return {
    id: newId("file-"),
    tenant,
    purpose: details.purpose,
    filename: details.filename,
    bytes: blob.bytes,
    blob: blob.hash,
    created_at: createdAt,
    expires_at: details.expiresAfterSeconds ? createdAt + details.expiresAfterSeconds : null,
    thread_key: null,
  };
}

/** A tenant's immutable Files. Another tenant's id is an unknown id. */
export class Files {
  readonly #store: Store;
  readonly quota: Quota;
  readonly maxUpload: number;

  constructor(store: Store, quota: Quota, maxUpload: number) {
    this.#store = store;
    this.quota = quota;
    this.maxUpload = maxUpload;
  }

  tooLarge(): ThreadboxError {
    const message = `The file is larger than the limit of ${formatSize(this.maxUpload)} (--max-upload).`;
    return new ThreadboxError("too_large", message, { param: "file" });
  }

  /** Streams an upload to disk, and stops at the first byte past a limit. Follow it with `commit` or `discard`. */
  async stage(tenant: string, source: Bytes): Promise<StagedBlob> {
    return this.#store.blobs.stage(this.#withinLimits(source, await this.quota.roomFor(tenant)));
  }

  async *#withinLimits(source: Bytes, room: number): AsyncGenerator<Uint8Array> {
    let bytes = 0;
    for await (const chunk of source) {
      bytes += chunk.length;
      if (bytes > this.maxUpload) throw this.tooLarge();
      if (bytes > room) throw this.quota.exceeded("file");
      yield chunk;
    }
  }

  async commit(tenant: string, blob: StagedBlob, details: FileDetails): Promise<FileRecord> {
    const file = describeFile(tenant, blob, { ...details, filename: safeFilename(details.filename) });
    const insert = async (db: Database): Promise<void> => {
      if (file.bytes > (await this.quota.roomFor(tenant, db))) throw this.quota.exceeded("file");
      await db.insertInto("files").values(file).execute();
    };
    await this.#store.write(insert, { tenant, blobs: [blob] });
    return file;
  }

  discard(blob: StagedBlob): Promise<void> {
    return this.#store.blobs.discard(blob);
  }

  async create(tenant: string, source: Bytes, details: FileDetails): Promise<FileRecord> {
    return this.commit(tenant, await this.stage(tenant, source), details);
  }

  #unexpired(db: Database = this.#store.db) {
    return db
      .selectFrom("files")
      .selectAll()
      .where((eb) => eb.or([eb("expires_at", "is", null), eb("expires_at", ">", now())]));
  }

  #visible(tenant: string, db?: Database) {
    return this.#unexpired(db).where("tenant", "=", tenant);
  }

  /** `param` names the request field that held the id, for the error. Pass `db` from inside a transaction. */
  async get(tenant: string, id: string, { param, db }: { param?: string; db?: Database } = {}): Promise<FileRecord> {
    const file = await this.#visible(tenant, db).where("id", "=", id).executeTakeFirst();
    if (!file) throw noSuchFile(id, param);
    return file;
  }

  /** Each of the Files once, in the order given. */
  async getAll(
    tenant: string,
    ids: string[],
    { param, db }: { param?: string; db?: Database } = {},
  ): Promise<FileRecord[]> {
    const distinct = [...new Set(ids)];
    const found = new Map<string, FileRecord>();
    for (const batch of batches(distinct)) {
      const query = this.#unexpired(db).where("id", "in", batch).where(isOwn(tenant));
      for (const file of await query.execute()) found.set(file.id, file);
    }
    return distinct.map((id) => {
      const file = found.get(id);
      if (!file) throw noSuchFile(id, param);
      return file;
    });
  }

  list(tenant: string, page: PageRequest, purpose?: string): Promise<Page<FileRecord>> {
    const files = this.#visible(tenant);
    return readPage(purpose === undefined ? files : files.where("purpose", "=", purpose), "files", page);
  }

  async open(file: Pick<FileRecord, "id" | "blob">): Promise<Readable> {
    try {
      return await this.#store.blobs.open(file.blob);
    } catch (error) {
      throw error instanceof MissingBlob ? noSuchFile(file.id) : error;
    }
  }

  async delete(tenant: string, id: string): Promise<void> {
    await this.#store.erase(
      async (db) => {
        await this.get(tenant, id, { db });
        await db.deleteFrom("files").where("id", "=", id).execute();
      },
      { tenant },
    );
    await this.#store.collectBlobs();
  }

  async deleteExpired(): Promise<void> {
    const expired = this.#store.db.selectFrom("files").select("tenant").where("expires_at", "<=", now());
    for (const tenant of new Set((await expired.execute()).map(({ tenant }) => tenant))) {
      const remove = (db: Database) =>
        db.deleteFrom("files").where("expires_at", "<=", now()).where(isOwn(tenant)).execute();
      await this.#store.erase(remove, { tenant });
    }
    await this.#store.collectBlobs();
  }
}
