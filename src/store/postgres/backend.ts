import { mkdir, readdir, rm } from "node:fs/promises";
import { join } from "node:path";
import { sql } from "kysely";
import { messageOf, ThreadboxError } from "../../errors.js";
import type { Backend } from "../backend.js";
import type { Change } from "../blobs/blobs.js";
import type { Database } from "../schema.js";
import { describeDatabase } from "./address.js";
import { REPEATS, wasUndone } from "./faults.js";
import { migrate } from "./migrate.js";
import { Pool } from "./pool.js";
import { ReplicaLease } from "./replica-lease.js";
import { databaseFor } from "./session.js";
import { PostgresWords } from "./words.js";
import { Writers } from "./writers.js";

const CONNECTIONS = 10;
/** The rest are for reads, which then never wait behind a lock. */
const WRITERS = 6;

export interface PostgresOptions {
  leaseSeconds?: number;
  /** How long a query waits for a database that is away. */
  patienceSeconds?: number;
  /** Opens a database that `threadbox migrate` has not finished too. */
  isCopying?: boolean;
}

export interface Installation {
  id: string;
  copied_from: string | null;
  is_whole: boolean;
}

export async function readInstallation(db: Database): Promise<Installation> {
  return (await sql`SELECT id, copied_from, is_whole FROM installation`.execute(db)).rows[0] as Installation;
}

async function transact<T>(db: Database, change: Change<T>, repeats: number): Promise<T> {
  let hasBegun = false;
  try {
    return await db.transaction().execute((db) => {
      hasBegun = true;
      return change(db);
    });
  } catch (error) {
    // One that could not begin has waited long enough.
    if (repeats > 0 && hasBegun && wasUndone(error)) return transact(db, change, repeats - 1);
    throw error;
  }
}

async function alone(db: Database, replica: string, name: string, chore: () => Promise<void>): Promise<void> {
  // Our own row is one that an outage kept us from deleting.
  const take = sql`INSERT INTO chores VALUES (${name}, ${replica})
    ON CONFLICT (name) DO UPDATE SET name = excluded.name WHERE chores.replica = excluded.replica`;
  if (!(await take.execute(db)).numAffectedRows) return;
  await chore().finally(() => sql`DELETE FROM chores WHERE name = ${name} AND replica = ${replica}`.execute(db));
}

async function connect(folder: string, pool: Pool, lease: ReplicaLease, options: PostgresOptions): Promise<Backend> {
  await migrate(pool);
  const writers = new Writers(pool, await lease.join(), WRITERS);
  const [db, unlocked] = [databaseFor(pool, writers, undefined), databaseFor(pool, writers, null)];
  // After joining, so that a copy that begins now finds this replica.
  const { id, is_whole } = await readInstallation(db);
  if (!is_whole && !options.isCopying) {
    throw new Error("It holds part of a data folder. Run the same threadbox migrate again, and let it finish.");
  }
  // Apart from blobs/, whose SQLite would remove the files that it does not know.
  const objects = join(folder, "objects");
  const incoming = join(objects, "incoming", id);
  const staging = join(incoming, lease.id);
  await mkdir(staging, { recursive: true });
  const words = new PostgresWords();
  return {
    db,
    lease,
    words,
    blobHost: { db: unlocked, hasOneWriter: false, flush: async () => {}, folder: objects, staging },
    // Every write is durable. This process outlives a crash of the database, and would go on from a write that was
    // undone: a cell whose step had vanished would run again under the same Idempotency-Key.
    transact: (change, { tenant, repeatable }) =>
      transact(databaseFor(pool, writers, tenant), change, repeatable ? REPEATS : 0),
    async identity() {
      // A restored dump has the same id, and must not take the original's sandboxes for its own orphans.
      const place =
        "SELECT oid || ' ' || 'installation'::regclass::oid AS oids FROM pg_database WHERE datname = current_database()";
      return `${id} ${(await pool.query<{ oids: string }>(place))[0]?.oids}`;
    },
    alone: (name, chore) => alone(unlocked, lease.id, name, chore),
    async abandonedFolders() {
      const abandoned = [];
      for (const name of await readdir(incoming))
        if (!(await lease.isAlive(name))) abandoned.push(join(incoming, name));
      return abandoned;
    },
    async close() {
      await pool.close();
      await lease.leave();
      words.close();
      await rm(staging, { recursive: true, force: true });
    },
  };
}

/** Joins the replicas on a database. `folder` is for bytes on their way in, and for blobs if there is no bucket. */
export async function openPostgres(folder: string, url: string, options: PostgresOptions = {}): Promise<Backend> {
  const place = describeDatabase(url);
  const { leaseSeconds, patienceSeconds = 10 } = options;
  const pool = new Pool(url, { size: CONNECTIONS, silenceMs: 60_000, patienceMs: patienceSeconds * 1000 });
  const lease = new ReplicaLease(url, pool, leaseSeconds);
  try {
    return await connect(folder, pool, lease, options);
  } catch (error) {
    await Promise.all([pool.close(), lease.leave()]);
    const cause = error instanceof ThreadboxError ? (error.cause ?? error) : error;
    // A name with several addresses fails with an empty message.
    const reason = messageOf(cause instanceof AggregateError ? cause.errors[0] : cause);
    throw new ThreadboxError("setup_failed", `The database ${place} cannot be used: ${reason}`, { cause });
  }
}
