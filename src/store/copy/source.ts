import { existsSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { ThreadboxError } from "../../errors.js";
import { DATABASE_FILE } from "../sqlite/backend.js";
import { migrate } from "../sqlite/database.js";
import { type Connection, Sqlite } from "../sqlite/driver.js";
import { MIGRATIONS } from "../sqlite/migrations/index.js";
import { ProcessLease } from "../sqlite/process-lease.js";

/** A data folder that is being copied. Nothing can write to it meanwhile. */
export interface Source {
  id: string;
  /** In today's format. */
  sqlite: Connection;
  /** Throws if another process has it open. */
  checkUnused(): Promise<void>;
}

/** An earlier format is upgraded in a copy, so that the release which wrote the folder can still open it. */
async function upgradedCopy(path: string, closers: (() => unknown)[]): Promise<Connection> {
  const copy = `${path}-upgraded`;
  const remove = (): void => {
    for (const suffix of ["", "-wal", "-shm", "-journal"]) rmSync(copy + suffix, { force: true });
  };
  remove();
  closers.push(remove);
  const reader = new Sqlite(path, { readonly: true });
  // Unlike VACUUM INTO, this keeps the rows' numbers, of which some ids are made.
  await reader.backup(copy).finally(() => reader.close());
  const sqlite = new Sqlite(copy);
  closers.push(() => sqlite.close());
  migrate(sqlite);
  return sqlite;
}

export async function withSource<T>(folder: string, use: (source: Source) => Promise<T>): Promise<T> {
  const path = join(folder, DATABASE_FILE);
  if (!existsSync(path))
    throw new ThreadboxError("invalid_request", `${folder} is not a data folder: it has no ${DATABASE_FILE}.`);
  const leases = join(folder, "blobs", "incoming");
  const lease = new ProcessLease(leases);
  const closers: (() => unknown)[] = [() => lease.leave()];
  const checkUnused = async (): Promise<void> => {
    for (const id of readdirSync(leases)) {
      if (id === lease.id || !(await lease.isAlive(id))) continue;
      throw new ThreadboxError(
        "setup_failed",
        `${folder} is in use. Stop every threadbox that has it open, then try again.`,
      );
    }
  };
  try {
    await checkUnused();
    const original = new Sqlite(path, { fileMustExist: true });
    closers.push(() => original.close());
    original.exec("BEGIN IMMEDIATE");
    const isOld = (original.pragma("user_version", { simple: true }) as number) < MIGRATIONS.length;
    const sqlite = isOld ? await upgradedCopy(path, closers) : original;
    // All that is left for it to do is refuse a later format.
    migrate(sqlite);
    const id = sqlite.prepare("SELECT id FROM installation").pluck().get() as string;
    return await use({ id, sqlite, checkUnused });
  } finally {
    for (const close of closers.reverse()) close();
  }
}
