import { ThreadboxError } from "../../errors.js";
import type { Connection } from "./connection.js";
import { MIGRATIONS } from "./migrations/index.js";
import type { Pool } from "./pool.js";

const OLDEST_SERVER = 150_000;

const SERVER = `SELECT current_setting('server_version_num')::int AS version, current_setting('server_encoding') AS encoding,
  EXISTS (SELECT FROM pg_tables WHERE schemaname = current_schema() AND tablename = 'installation') AS is_installed`;

async function readFormat(connection: Connection, known: number): Promise<number> {
  const [server] = (await connection.query<{ version: number; encoding: string; is_installed: boolean }>(SERVER)).rows;
  const refuse = (problem: string): never => {
    throw new ThreadboxError("setup_failed", problem);
  };
  if (!server || server.version < OLDEST_SERVER) return refuse("threadbox needs PostgreSQL 15 or later.");
  if (server.encoding !== "UTF8") refuse(`Its encoding is ${server.encoding}. Create one with ENCODING 'UTF8'.`);
  if (!server.is_installed) return 0;
  const format = (await connection.query<{ format: number }>("SELECT format FROM installation")).rows[0]?.format ?? 0;
  if (format > known) refuse(`It has format ${format}, and this threadbox reads up to ${known}. Upgrade threadbox.`);
  return format;
}

/** Brings the tables up to date, all at once or not at all. Replicas that start together take turns. */
export async function migrate(pool: Pool, migrations = MIGRATIONS): Promise<void> {
  const [connection] = await pool.take(async (connection) => {
    if ((await readFormat(connection, migrations.length)) === migrations.length) return;
    await connection.query(`BEGIN ISOLATION LEVEL READ COMMITTED;
      SET LOCAL idle_in_transaction_session_timeout = '10s';
      SELECT pg_advisory_xact_lock(hashtextextended('threadbox ' || current_schema(), 0))`);
    const format = await readFormat(connection, migrations.length);
    // Replicas of the release before are still writing.
    if (format > 0) await connection.query("SELECT lock_everyone()");
    for (const migration of migrations.slice(format)) await connection.query(migration);
    await connection.query(`UPDATE installation SET format = ${migrations.length}; COMMIT`);
  });
  connection.release();
}
