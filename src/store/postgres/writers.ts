import PQueue from "p-queue";
import pg from "pg";
import { DatabaseOutage } from "../backend.js";
import type { Connection } from "./connection.js";
import { explainFault, isConnectionFault, leaseLost } from "./faults.js";
import type { Pool } from "./pool.js";
import { toStored } from "./text.js";

/** Whom a transaction keeps waiting: the writers of one tenant, nobody (null), or all writers (undefined). */
export type Scope = string | null | undefined;

export interface Transaction {
  connection: Connection;
  /** Call one of these. Either gives back the connection, and lets the next writer begin. */
  commit(): Promise<void>;
  rollback(): Promise<void>;
}

/** It waits for a transaction that still has the row, so the answer is final. */
const LAST_WRITE = `INSERT INTO last_writes VALUES ($1, $2, 0)
  ON CONFLICT (replica, slot) DO UPDATE SET serial = last_writes.serial RETURNING serial`;

/** Begins this replica's transactions. Those that would wait for one lock wait here, in order and with no connection. */
export class Writers {
  readonly #pool: Pool;
  readonly #replica: number;
  readonly #slots: PQueue;
  readonly #queues = new Map<Scope, PQueue>();
  readonly #freeSlots: number[];
  #writes = 0;

  constructor(pool: Pool, replica: number, atOnce: number) {
    this.#pool = pool;
    this.#replica = replica;
    this.#slots = new PQueue({ concurrency: atOnce });
    this.#freeSlots = [...Array(atOnce).keys()];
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

  /** When the answer to a commit is lost, the database says later whether it took place. */
  async #commit(connection: Connection, slot: number, serial: number): Promise<void> {
    try {
      const { command } = await connection.query("COMMIT").finally(() => connection.release());
      if (command === "COMMIT") return;
    } catch (error) {
      if (!isConnectionFault(error)) throw explainFault(error);
      const [last] = await this.#pool.query<{ serial: number }>(LAST_WRITE, [this.#replica, slot]).catch(() => []);
      if (last?.serial === serial) return;
      throw new DatabaseOutage(error, last !== undefined);
    }
    // PostgreSQL gives no error when a statement has failed and the caller has gone on.
    throw new Error("A write was rolled back, since one of its statements failed.");
  }

  async begin(scope: Scope): Promise<Transaction> {
    const since = performance.now();
    const endTurn = await this.#awaitTurn(scope);
    const [slot, serial] = [this.#freeSlots.pop() as number, ++this.#writes];
    const leave = (): void => {
      this.#freeSlots.push(slot);
      endTurn();
    };
    const tenant = typeof scope === "string" ? pg.escapeLiteral(toStored(scope)) : "NULL";
    // One round trip. Each later statement must see what was committed while this one waited for its lock.
    const text = `BEGIN ISOLATION LEVEL READ COMMITTED;
      SELECT begin_write(${this.#replica}, ${slot}, ${serial}, ${tenant}, ${scope === undefined}) AS is_alive`;
    try {
      const [connection] = await this.#pool.take(async (connection) => {
        if (!(await connection.query<{ is_alive: boolean }>(text)).rows[0]?.is_alive) throw leaseLost();
      }, since);
      const rollback = async (): Promise<void> => {
        await connection.query("ROLLBACK").catch(() => connection.spoil());
        connection.release();
        leave();
      };
      return { connection, rollback, commit: () => this.#commit(connection, slot, serial).finally(leave) };
    } catch (error) {
      leave();
      throw error;
    }
  }
}
