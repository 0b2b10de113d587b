import { setTimeout as sleep } from "node:timers/promises";
import { sql } from "kysely";
import { newId } from "../ids.js";
import type { Address, Lease } from "../lease.js";
import type { Database } from "../schema.js";
import { Pool } from "./pool.js";

export const LEASE_SECONDS = 15;
const RENEWALS_A_LEASE = 8;

const JOIN = `
  INSERT INTO replicas (id, in_touch_since, renewed_at, expires_at) VALUES ($1, now(), now(), now() + $2 * interval '1 s')
  ON CONFLICT (id) DO UPDATE SET id = $1 RETURNING number`;

/** A renewal that is late or follows a failure starts this replica's time in touch anew. */
const RENEW = `
  UPDATE replicas SET
    in_touch_since = CASE WHEN $3 OR renewed_at < now() - $2 * interval '0.5 s' THEN now() ELSE in_touch_since END,
    renewed_at = now(),
    expires_at = now() + $2 * interval '1 s'
  WHERE id = $1
  RETURNING EXISTS (SELECT FROM replicas other WHERE other.expires_at < now()) AS has_lapsed`;

/** A row in `replicas`, kept on a connection that no request can hold up. A replica is dead when its row has gone. */
export class ReplicaLease implements Lease {
  readonly id = newId();
  readonly lost: Promise<void>;
  readonly #own: Pool;
  readonly #shared: Pool;
  readonly #seconds: number;
  readonly #stop = new AbortController();
  #onLost = (): void => {};
  #renewing: Promise<void> | undefined;

  constructor(url: string, shared: Pool, seconds = LEASE_SECONDS) {
    this.#own = new Pool(url, { size: 1, silenceMs: 5000, patienceMs: 0 });
    this.#shared = shared;
    this.#seconds = seconds;
    this.lost = new Promise((resolve) => {
      this.#onLost = resolve;
    });
  }

  /** Resolves to the number by which this replica's writes name it. */
  async join(): Promise<number> {
    const [row] = await this.#shared.query<{ number: number }>(JOIN, [this.id, this.#seconds]);
    this.#renewing = this.#keepRenewing();
    return Number(row?.number);
  }

  async #keepRenewing(): Promise<void> {
    const { signal } = this.#stop;
    for (let hasFailed = false; !signal.aborted; ) {
      try {
        const [row] = await this.#own.query<{ has_lapsed: boolean }>(RENEW, [this.id, this.#seconds, hasFailed]);
        if (!row) return this.#onLost();
        hasFailed = false;
        // The next round tries again.
        if (row.has_lapsed) await this.#own.query("SELECT remove_lapsed($1)", [this.id]).catch(() => {});
      } catch {
        hasFailed = true;
      }
      await sleep((this.#seconds * 1000) / RENEWALS_A_LEASE, undefined, { signal }).catch(() => {});
    }
  }

  async isAlive(id: string, db?: Database): Promise<boolean> {
    if (id === this.id) return true;
    const rows = db
      ? (await sql`SELECT id FROM replicas WHERE id = ${id}`.execute(db)).rows
      : await this.#shared.query("SELECT id FROM replicas WHERE id = $1", [id]);
    return rows.length > 0;
  }

  async advertise({ url, secret }: Address): Promise<void> {
    await this.#shared.query("UPDATE replicas SET address = $2, secret = $3 WHERE id = $1", [this.id, url, secret]);
  }

  async addresses(): Promise<Map<string, Address>> {
    const text = "SELECT id, address AS url, secret FROM replicas WHERE address IS NOT NULL";
    const rows = await this.#shared.query<Address & { id: string }>(text);
    return new Map(rows.map(({ id, ...address }) => [id, address]));
  }

  /** If the database is away, the row is left to expire. */
  async leave(): Promise<void> {
    this.#stop.abort();
    await this.#renewing;
    if (this.#renewing) await this.#own.query("DELETE FROM replicas WHERE id = $1", [this.id]).catch(() => {});
    await this.#own.close();
  }
}
