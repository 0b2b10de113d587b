import { open, stat } from "node:fs/promises";
import { join } from "node:path";
import type { Backend } from "../backend.js";
import { openDatabase } from "./database.js";
import { DiskReserve } from "./disk-reserve.js";
import { ProcessLease } from "./process-lease.js";
import { sqliteWords } from "./words.js";

export const DATABASE_FILE = "threadbox.db";

/** The database in a data folder. */
export async function openSqlite(folder: string): Promise<Backend> {
  const path = join(folder, DATABASE_FILE);
  const db = openDatabase(path);
  const log = await open(`${path}-wal`, "r+");
  const lease = new ProcessLease(join(folder, "blobs", "incoming"));
  const flush = (): Promise<void> => log.datasync();
  const identity = async (): Promise<string> => {
    const { id } = await db.selectFrom("installation").select("id").executeTakeFirstOrThrow();
    // A file system's snapshot keeps the inode, but is another device.
    const { dev, ino } = await stat(path, { bigint: true }).catch(() => ({ dev: 0, ino: lease.id }));
    return `${id} ${dev} ${ino}`;
  };
  return {
    db,
    lease,
    words: sqliteWords,
    blobHost: { db, hasOneWriter: true, flush, folder: join(folder, "blobs"), staging: lease.folder },
    reserve: new DiskReserve(`${path}-reserve`),
    identity,
    async transact(change, { durable = true }) {
      const result = await db.transaction().execute(change);
      if (durable) await flush();
      return result;
    },
    // The few processes on a data folder may repeat each other's work, which is wasteful but safe.
    alone: (_name, chore) => chore(),
    abandonedFolders: async () => lease.abandonedFolders(),
    async close() {
      // Kysely opens its driver at the first query, and closes only an opened one.
      await identity();
      await log.close();
      await db.destroy();
      lease.leave();
    },
  };
}
