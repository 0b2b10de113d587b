import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { ThreadboxError } from "../../errors.js";
import { DatabaseOutage } from "../backend.js";
import { Connection } from "./connection.js";
import { explainFault, isConnectionFault } from "./faults.js";
import { fromStored } from "./text.js";

const CONNECT_MS = 5000;
const FIRST_PAUSE_MS = 20;
const LONGEST_PAUSE_MS = 500;

const { INT8, NUMERIC, TEXT } = pg.types.builtins;
const PARSERS: Record<number, (text: string) => unknown> = { [INT8]: Number, [NUMERIC]: Number, [TEXT]: fromStored };

export interface PoolOptions {
  size: number;
  /** How long a query may go unanswered. */
  silenceMs: number;
  /** How long to keep trying while the database is away. */
  patienceMs: number;
}

/** Connections to one database, which outlast its restart. */
export class Pool {
  readonly #pool: pg.Pool;
  readonly #options: PoolOptions;
  /** The last failure to connect, unless a connection has been made since. */
  #refusal: { error: unknown; at: number } | undefined;

  constructor(url: string, options: PoolOptions) {
    this.#options = options;
    this.#pool = new pg.Pool({
      connectionString: url,
      fallback_application_name: "threadbox",
      max: options.size,
      connectionTimeoutMillis: CONNECT_MS,
      idleTimeoutMillis: 30_000,
      keepAlive: true,
      keepAliveInitialDelayMillis: 10_000,
      types: { getTypeParser: (type: number) => PARSERS[type] ?? pg.types.getTypeParser(type) },
    });
    // The pool has dropped that idle connection already.
    this.#pool.on("error", () => {});
  }

  async #connect(): Promise<Connection> {
    if (this.#pool.ending) throw new ThreadboxError("unavailable", "The service is stopping. Try again.");
    try {
      const client = await this.#pool.connect();
      this.#refusal = undefined;
      return new Connection(client, this.#options.silenceMs);
    } catch (error) {
      this.#refusal = { error, at: performance.now() };
      throw error;
    }
  }

  /**
   * Lends a connection on which `first` has worked, trying others while they break. `first` must be safe to repeat.
   * `since` is when the caller began to wait, so that a queue of writes does not sit out an outage one by one.
   */
  async take<T>(first: (connection: Connection) => Promise<T>, since = performance.now()): Promise<[Connection, T]> {
    const deadline = since + this.#options.patienceMs;
    if (this.#refusal && this.#refusal.at > deadline) throw new DatabaseOutage(this.#refusal.error);
    for (let pause = FIRST_PAUSE_MS; ; pause = Math.min(2 * pause, LONGEST_PAUSE_MS)) {
      let connection: Connection | undefined;
      try {
        connection = await this.#connect();
        return [connection, await first(connection)];
      } catch (error) {
        // It may be inside a transaction that has failed.
        connection?.spoil();
        connection?.release();
        if (!isConnectionFault(error) || performance.now() >= deadline) throw explainFault(error);
      }
      await sleep(pause);
    }
  }

  /** Runs a statement that is safe to repeat. */
  async query<Row extends object>(text: string, values?: readonly unknown[]): Promise<Row[]> {
    const [connection, { rows }] = await this.take((connection) => connection.query<Row>(text, values));
    connection.release();
    return rows;
  }

  async close(): Promise<void> {
    if (!this.#pool.ending) await this.#pool.end();
  }
}
