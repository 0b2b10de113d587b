import PQueue from "p-queue";
import pg from "pg";
import type { Connection } from "./connection.js";
import { leaseLost } from "./faults.js";
import type { Pool } from "./pool.js";
import { toStored } from "./text.js";

/** Whom a transaction keeps waiting: the writers of one tenant, nobody (null), or all writers (undefined). */
export type Scope = string | null | undefined;

export interface Transaction {
  connection: Connection;
  /** Gives back the connection, and lets the next writer begin. */
  leave(): void;
}

/** Begins this replica's transactions. Those that would wait for one lock wait here, in order and with no connection. */
export class Writers {
  readonly #pool: Pool;
  readonly #replica: number;
  readonly #slots: PQueue;
  readonly #queues = new Map<Scope, PQueue>();

  constructor(pool: Pool, replica: number, atOnce: number) {
    this.#pool = pool;
    this.#replica = replica;
    this.#slots = new PQueue({ concurrency: atOnce });
  }

  #queueOf(scope: Scope): PQueue {
    const queue =
      this.#queues.get(scope) ??
      new PQueue({ concurrency: scope === null ? 2 : 1 }).on("idle", () => this.#queues.delete(scope));
    this.#queues.set(scope, queue);
    return queue;
  }

  /** Resolves, once it is the caller's turn, to the function that ends it. */
  #awaitTurn(scope: Scope): Promise<() => void> {
    return new Promise((begin) => {
      const turn = (): Promise<void> => new Promise((end) => begin(end));
      void this.#queueOf(scope).add(() => this.#slots.add(turn));
    });
  }

  async begin(scope: Scope): Promise<Transaction> {
    const since = performance.now();
    const tenant = typeof scope === "string" ? pg.escapeLiteral(toStored(scope)) : "NULL";
    // One round trip. Each later statement must see what was committed while this one waited for its lock.
    const text = `BEGIN ISOLATION LEVEL READ COMMITTED;
      SELECT begin_write(${this.#replica}, ${tenant}, ${scope === undefined}) AS is_alive`;
    const endTurn = await this.#awaitTurn(scope);
    try {
      const [connection] = await this.#pool.take(async (connection) => {
        if (!(await connection.query<{ is_alive: boolean }>(text)).rows[0]?.is_alive) throw leaseLost();
      }, since);
      const leave = (): void => {
        connection.release();
        endTurn();
      };
      return { connection, leave };
    } catch (error) {
      endTurn();
      throw error;
    }
  }
}
