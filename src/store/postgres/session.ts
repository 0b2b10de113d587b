import {
  type CompiledQuery,
  type DatabaseConnection,
  type Driver,
  Kysely,
  PostgresAdapter,
  PostgresIntrospector,
  type QueryResult,
} from "kysely";
import type { Database } from "../schema.js";
import { Compiler } from "./compiler.js";
import { explainFault, REPEATS, wasUndone } from "./faults.js";
import type { Pool } from "./pool.js";
import type { Scope, Transaction, Writers } from "./writers.js";

const READ = /^\s*select\b/i;

/** What Kysely takes for a connection. It holds a real one only for a query or a transaction, so it can try another. */
class Session implements DatabaseConnection {
  readonly #pool: Pool;
  readonly #begin: () => Promise<Transaction>;
  #transaction: Transaction | undefined;

  constructor(pool: Pool, begin: () => Promise<Transaction>) {
    this.#pool = pool;
    this.#begin = begin;
  }

  async begin(): Promise<void> {
    this.#transaction = await this.#begin();
  }

  async end(how: "commit" | "rollback"): Promise<void> {
    const transaction = this.#transaction;
    this.#transaction = undefined;
    await transaction?.[how]();
  }

  async executeQuery<Row>(query: CompiledQuery): Promise<QueryResult<Row>> {
    const { sql, parameters } = query;
    if (this.#transaction) {
      const { rows, rowCount } = await this.#transaction.connection.query(sql, parameters).catch((error) => {
        throw explainFault(error);
      });
      return { rows: rows as Row[], numAffectedRows: BigInt(rowCount ?? 0) };
    }
    if (READ.test(sql)) return { rows: (await this.#pool.query(sql, parameters)) as Row[] };
    return this.#writeAlone(query, REPEATS);
  }

  /** A lone statement that writes is fenced and locked like any other write. */
  async #writeAlone<Row>(query: CompiledQuery, repeats: number): Promise<QueryResult<Row>> {
    await this.begin();
    try {
      const result = await this.executeQuery<Row>(query);
      await this.end("commit");
      return result;
    } catch (error) {
      await this.end("rollback");
      if (repeats > 0 && wasUndone(error)) return this.#writeAlone(query, repeats - 1);
      throw error;
    }
  }

  async *streamQuery<Row>(query: CompiledQuery): AsyncGenerator<QueryResult<Row>> {
    // Leaving a stream early may cost its connection.
    if (this.#transaction) return yield await this.executeQuery<Row>(query);
    const [connection, { rows, first }] = await this.#pool.take(async (connection) => {
      const rows = connection.stream<Row>(query.sql, query.parameters);
      return { rows, first: await rows.next() };
    });
    try {
      for (let next = first; !next.done; next = await rows.next()) yield { rows: [next.value] };
    } catch (error) {
      throw explainFault(error);
    } finally {
      await rows.return(undefined);
      connection.release();
    }
  }
}

/** The database, whose transactions take the lock of `scope`. It owns nothing, so there may be one for each write. */
export function databaseFor(pool: Pool, writers: Writers, scope: Scope): Database {
  const nothing = async (): Promise<void> => {};
  const driver: Driver = {
    init: nothing,
    acquireConnection: async () => new Session(pool, () => writers.begin(scope)),
    beginTransaction: (session: Session) => session.begin(),
    commitTransaction: (session: Session) => session.end("commit"),
    rollbackTransaction: (session: Session) => session.end("rollback"),
    releaseConnection: nothing,
    destroy: nothing,
  };
  return new Kysely({
    dialect: {
      createDriver: () => driver,
      createAdapter: () => new PostgresAdapter(),
      createQueryCompiler: () => new Compiler(),
      createIntrospector: (db) => new PostgresIntrospector(db),
    },
  });
}
