import {
  CompiledQuery,
  type DatabaseConnection,
  Kysely,
  SqliteDialect,
  type SqliteDialectConfig,
  SqliteDriver,
} from "kysely";
import { ThreadboxError } from "../../errors.js";
import { nextTurn, TURN_MS } from "../../next-turn.js";
import { MiB } from "../../sizes.js";
import type { Database, Tables } from "../schema.js";
import { Checkpoints } from "./checkpoints.js";
import { type Connection, Sqlite, type Statement } from "./driver.js";
import { MIGRATIONS } from "./migrations/index.js";

const BUSY_TIMEOUT_MS = 15_000;
const LARGE_WRITE = 4 * MiB;
const CACHED_STATEMENTS = 500;

/** Takes the write lock at once. A transaction that reads first would fail when another process wrote meanwhile. */
class ImmediateDriver extends SqliteDriver {
  #wrapped: DatabaseConnection | undefined;
  #turnBegan: number | undefined;
  /** The characters that this transaction has been given. */
  #written = 0;
  readonly #checkpoints: Checkpoints;

  constructor(config: SqliteDialectConfig, checkpoints: Checkpoints) {
    super(config);
    this.#checkpoints = checkpoints;
  }

  /** Queries are synchronous, so a request that makes thousands would otherwise keep every other one waiting. */
  #giveWay(): Promise<void> | undefined {
    if (this.#turnBegan !== undefined) return performance.now() - this.#turnBegan > TURN_MS ? nextTurn() : undefined;
    this.#turnBegan = performance.now();
    setImmediate(() => {
      this.#turnBegan = undefined;
    });
    return undefined;
  }

  override async acquireConnection(): Promise<DatabaseConnection> {
    const connection = await super.acquireConnection();
    this.#wrapped ??= {
      streamQuery: (query, chunkSize) => connection.streamQuery(query, chunkSize),
      executeQuery: (query) => {
        for (const value of query.parameters) if (typeof value === "string") this.#written += value.length;
        return this.#giveWay()?.then(() => connection.executeQuery(query)) ?? connection.executeQuery(query);
      },
    };
    return this.#wrapped;
  }

  override async beginTransaction(connection: DatabaseConnection): Promise<void> {
    this.#written = 0;
    await connection.executeQuery(CompiledQuery.raw("begin immediate"));
  }

  override commitTransaction(connection: DatabaseConnection): Promise<void> {
    const commit = (): Promise<void> => super.commitTransaction(connection);
    return this.#written > LARGE_WRITE ? this.#checkpoints.commitLarge(commit) : commit();
  }

  override async rollbackTransaction(connection: DatabaseConnection): Promise<void> {
    // On a full disk SQLite has rolled back already, and this error would hide that one.
    await super.rollbackTransaction(connection).catch(() => {});
  }

  override async destroy(): Promise<void> {
    await this.#checkpoints.settled();
    await super.destroy();
  }
}

export function migrate(sqlite: Connection, migrations = MIGRATIONS): void {
  const version = (): number => sqlite.pragma("user_version", { simple: true }) as number;
  if (version() > migrations.length) {
    const problem = `${sqlite.name} has format ${version()}, and this threadbox reads up to ${migrations.length}.`;
    throw new ThreadboxError("setup_failed", `${problem} Upgrade threadbox, or use another --data-dir.`);
  }
  if (version() === migrations.length) return;
  const applyPending = sqlite.transaction(() => {
    for (const migration of migrations.slice(version())) sqlite.exec(migration);
    sqlite.pragma(`user_version = ${migrations.length}`);
  });
  applyPending.immediate();
}

export function openDatabase(path: string): Database {
  const sqlite = new Sqlite(path, { timeout: BUSY_TIMEOUT_MS });
  try {
    sqlite.pragma("journal_mode = WAL");
    // `Store.write` flushes the log itself, off the main thread.
    sqlite.pragma("synchronous = NORMAL");
    sqlite.pragma("foreign_keys = ON");
    migrate(sqlite);
  } catch (error) {
    sqlite.close();
    throw error;
  }
  const statements = new Map<string, Statement>();
  const database = {
    close: (): void => void sqlite.close(),
    prepare(sql: string): Statement {
      if (statements.size > CACHED_STATEMENTS) statements.clear();
      const statement = statements.get(sql) ?? sqlite.prepare(sql);
      statements.set(sql, statement);
      return statement;
    },
  };
  const dialect = new SqliteDialect({ database });
  dialect.createDriver = () => new ImmediateDriver({ database }, new Checkpoints(sqlite));
  return new Kysely<Tables>({ dialect });
}
