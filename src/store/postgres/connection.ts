import { on } from "node:events";
import pg from "pg";
import { isConnectionFault } from "./faults.js";

/** Statements with more values are inserts of many rows, each of another length. */
const MAX_PREPARED_VALUES = 24;
const MAX_PREPARED = 1000;
/** Rows that nobody wants any more may arrive for this long. After that a new connection is cheaper. */
const DRAIN_MS = 100;

const statementNames = new Map<string, string>();

function statementOf(text: string, values: readonly unknown[]): pg.QueryConfig {
  const isWorthPreparing = values.length > 0 && values.length <= MAX_PREPARED_VALUES;
  if (isWorthPreparing && !statementNames.has(text) && statementNames.size < MAX_PREPARED) {
    statementNames.set(text, `threadbox_${statementNames.size}`);
  }
  return { text, values: [...values], name: statementNames.get(text) };
}

/** A connection that is on loan from the pool. */
export class Connection {
  readonly #client: pg.PoolClient;
  readonly #silenceMs: number;
  #isBroken = false;
  /** Why the server ended it between two queries. */
  #ending: unknown;

  constructor(client: pg.PoolClient, silenceMs: number) {
    this.#client = client.on("error", this.#onEnd);
    this.#silenceMs = silenceMs;
  }

  readonly #onEnd = (error: unknown): void => {
    this.#isBroken = true;
    this.#ending ??= error;
  };

  /** A host that has vanished sends no error. */
  #cutAfter(ms: number): NodeJS.Timeout {
    return setTimeout(() => this.#client.connection.stream.destroy(new Error(`no answer within ${ms / 1000} s`)), ms);
  }

  /** Text with no values may hold several statements. The result is the last one's. */
  async query<Row extends object>(text: string, values: readonly unknown[] = []): Promise<pg.QueryResult<Row>> {
    if (this.#ending) throw this.#ending;
    const timer = this.#cutAfter(this.#silenceMs);
    try {
      const result = await this.#client.query<Row>(statementOf(text, values));
      return Array.isArray(result) ? result.at(-1) : result;
    } catch (error) {
      this.#isBroken ||= isConnectionFault(error);
      throw error;
    } finally {
      clearTimeout(timer);
    }
  }

  /** Rows as they arrive. They pile up while the caller waits for anything else. */
  async *stream<Row>(text: string, values: readonly unknown[]): AsyncGenerator<Row> {
    const query = new pg.Query(statementOf(text, values));
    const ended = new Promise<void>((resolve) => query.on("end", () => resolve()).on("error", () => resolve()));
    const rows = on(query, "row", { close: ["end"] });
    let timer = this.#cutAfter(this.#silenceMs);
    try {
      this.#client.query(query);
      for await (const [row] of rows) {
        timer.refresh();
        yield row;
      }
    } catch (error) {
      this.#isBroken ||= isConnectionFault(error);
      throw error;
    } finally {
      clearTimeout(timer);
      timer = this.#cutAfter(DRAIN_MS);
      await ended;
      clearTimeout(timer);
    }
  }

  /** Keeps it from being used again, which also ends its transaction. */
  spoil(): void {
    this.#isBroken = true;
  }

  release(): void {
    this.#client.off("error", this.#onEnd).release(this.#isBroken);
  }
}
