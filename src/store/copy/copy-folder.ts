import { join } from "node:path";
import { sql } from "kysely";
import { ThreadboxError } from "../../errors.js";
import type { Backend } from "../backend.js";
import { FolderBlobs } from "../blobs/folder-blobs.js";
import { type BlobOptions, openBlobs } from "../blobs/open.js";
import { openPostgres, type PostgresOptions } from "../postgres/backend.js";
import { Store } from "../store.js";
import { copyBlobs, verifyBlobs } from "./contents.js";
import { COPIED, copyTable, indexPassages, verifyTable } from "./rows.js";
import { type Source, withSource } from "./source.js";
import { awaitSolitude, beginCopy, finishCopy, isCopied } from "./target.js";

export interface CopyOptions extends BlobOptions, Pick<PostgresOptions, "leaseSeconds"> {
  dataDir: string;
  databaseUrl: string;
  /** A passage as the word index takes it. */
  indexable(text: string): string;
  /** Hears of each stage as it begins. */
  report(stage: string): unknown;
}

export interface Copied {
  rows: number;
  blobs: number;
}

/** The folder's blobs are in a bucket already. They stay, and the database takes over the record of them. */
async function adoptBucket({ id, sqlite }: Source, backend: Backend, options: CopyOptions): Promise<Store> {
  if (!options.blobUrl) {
    throw new ThreadboxError("invalid_request", "This data folder keeps its files in a bucket. Give its --blob-url.");
  }
  await beginCopy(backend, id);
  await sql`TRUNCATE blob_place, blob_objects`.execute(backend.db);
  for (const table of ["blob_place", "blob_objects"]) await copyTable(sqlite, backend.db, table);
  return new Store(backend, await openBlobs(backend.blobHost, options));
}

async function fillPlace({ id, sqlite }: Source, backend: Backend, options: CopyOptions): Promise<Store> {
  const store = new Store(backend, await openBlobs(backend.blobHost, options));
  await beginCopy(backend, id);
  await options.report("Copying files and saved variables.");
  await copyBlobs(sqlite, new FolderBlobs({ ...backend.blobHost, folder: join(options.dataDir, "blobs") }), store);
  return store;
}

async function copy(source: Source, backend: Backend, options: CopyOptions): Promise<Copied | undefined> {
  const { sqlite } = source;
  const { db, words } = backend;
  if (await isCopied(db, source.id)) return undefined;
  await awaitSolitude(backend);
  const hasBucket = sqlite.prepare("SELECT 1 FROM blob_place").get() !== undefined;
  const store = await (hasBucket ? adoptBucket : fillPlace)(source, backend, options);
  await options.report("Copying rows.");
  for (const table of COPIED) await copyTable(sqlite, db, table);
  await options.report("Indexing passages.");
  await indexPassages(sqlite, db, words, options.indexable);
  await options.report("Reading everything back.");
  let rows = 0;
  for (const table of COPIED) rows += await verifyTable(sqlite, db, table);
  const blobs = await verifyBlobs(sqlite, store, !hasBucket);
  await source.checkUnused();
  await finishCopy(db);
  return { rows, blobs };
}

/** Copies a data folder into PostgreSQL, and verifies it. Undefined if an earlier call has done so. */
export function copyFolder(options: CopyOptions): Promise<Copied | undefined> {
  const { dataDir, databaseUrl, leaseSeconds } = options;
  return withSource(dataDir, async (source) => {
    const backend = await openPostgres(dataDir, databaseUrl, { isCopying: true, leaseSeconds });
    return copy(source, backend, options).finally(() => backend.close());
  });
}
