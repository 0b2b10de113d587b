import { setTimeout as sleep } from "node:timers/promises";
import { sql } from "kysely";
import { ThreadboxError } from "../../errors.js";
import type { Backend } from "../backend.js";
import { readInstallation } from "../postgres/backend.js";
import type { Database } from "../schema.js";
import { COPIED, DERIVED } from "./rows.js";

const POLL_MS = 250;

function inUse(): ThreadboxError {
  return new ThreadboxError("setup_failed", "A threadbox is running on this database. Stop it, then try again.");
}

/** Whether this folder has been copied to the end already. Throws if the database holds anything else. */
export async function isCopied(db: Database, sourceId: string): Promise<boolean> {
  const { copied_from, is_whole } = await readInstallation(db);
  if (copied_from === sourceId) return is_whole;
  const anyRow = sql.join(
    COPIED.map((table) => sql`EXISTS (SELECT FROM ${sql.table(table)})`),
    sql` OR `,
  );
  if (is_whole && (await sql`SELECT WHERE ${anyRow}`.execute(db)).rows.length === 0) return false;
  throw new ThreadboxError("setup_failed", "This database holds other data. Give an empty one.");
}

/** Waits out the lease of an attempt that was killed. One that is renewed meanwhile is a living replica's. */
export async function awaitSolitude({ db, lease }: Backend): Promise<void> {
  const others = sql`replicas WHERE id <> ${lease.id}`;
  let first: number | undefined;
  for (; ; await sleep(POLL_MS)) {
    await sql`DELETE FROM ${others} AND expires_at < now()`.execute(db);
    const last = sql<{ at: number | null }>`SELECT extract(epoch FROM max(expires_at)) AS at FROM ${others}`;
    const at = (await last.execute(db)).rows[0]?.at;
    if (!at) return;
    first ??= at;
    if (at > first) throw inUse();
  }
}

/** Empties the database, but for its blobs, and keeps services from it until `finishCopy`. */
export async function beginCopy({ transact, lease }: Backend, sourceId: string): Promise<void> {
  await transact(async (db) => {
    // A replica joins and then looks at is_whole, so it is either seen here or refused.
    await sql`LOCK TABLE replicas IN SHARE MODE`.execute(db);
    if ((await sql`SELECT FROM replicas WHERE id <> ${lease.id}`.execute(db)).rows.length > 0) throw inUse();
    if (await isCopied(db, sourceId)) throw inUse();
    await sql`UPDATE installation SET copied_from = ${sourceId}, is_whole = false`.execute(db);
    await sql`TRUNCATE ${sql.join([...COPIED, ...DERIVED].map((table) => sql.table(table)))}`.execute(db);
  }, {});
}

export async function finishCopy(db: Database): Promise<void> {
  for (const table of [...COPIED, ...DERIVED, "blob_objects"]) await sql`ANALYZE ${sql.table(table)}`.execute(db);
  await sql`UPDATE installation SET is_whole = true`.execute(db);
}
