import type { Selectable } from "kysely";
import { Webhook } from "standardwebhooks";
import { messageOf } from "../../errors.js";
import { afterCommit } from "../../store/after-commit.js";
import { newId } from "../../store/ids.js";
import { type Database, now, type Tables } from "../../store/schema.js";
import type { Store } from "../../store/store.js";

const TIMEOUT_SECONDS = 15;
/** The wait after each failed attempt: about a day in all. */
const RETRY_SECONDS = [1, 5, 30, 300, 1800, 7200, 18_000, 57_600];
const AT_A_TIME = 32;

type Delivery = Selectable<Tables["webhook_deliveries"]>;

export interface WebhookOptions {
  store: Store;
  url: string;
  /** Base64, with or without `whsec_` before it. */
  secret: string;
  onError(error: unknown): void;
}

/** Standard Webhooks, each delivered at least once: an event is stored with the change that it tells of. */
export class Webhooks {
  readonly #options: WebhookOptions;
  readonly #signer: Webhook;
  readonly #requests = new Set<AbortController>();
  /** By run, so that one run's events leave in order and a slow answer holds up no other run. */
  readonly #sending = new Map<string, Promise<void>>();
  #isClosed = false;

  constructor(options: WebhookOptions) {
    this.#options = options;
    this.#signer = new Webhook(options.secret);
  }

  /** Call it inside the write that makes the change. */
  async enqueue(db: Database, runId: string, event: { type: string; tenant: string; data: object }): Promise<void> {
    const id = newId("evt_");
    const body = JSON.stringify({ id, timestamp: new Date().toISOString(), ...event });
    await db.insertInto("webhook_deliveries").values({ id, run_id: runId, due_at: now(), body }).execute();
    afterCommit(db, () => this.#wake());
  }

  #wake(): void {
    this.sendDue().catch((error) => this.#isClosed || this.#options.onError(error));
  }

  /** Begins to send what is due. Call it every few seconds. */
  async sendDue(): Promise<void> {
    if (this.#isClosed || this.#sending.size >= AT_A_TIME) return;
    const { db, hasOneWriter } = this.#options.store;
    const all = db.selectFrom("webhook_deliveries");
    let idle = all
      .selectAll()
      .where("due_at", "<=", now())
      .where("run_id", "not in", [...this.#sending.keys()]);
    // Another replica may be sending the run's event before.
    const firsts = all
      .select((eb) => eb.fn.min("seq").as("seq"))
      .where("attempts", "=", 0)
      .groupBy("run_id");
    if (!hasOneWriter) idle = idle.where((eb) => eb("attempts", ">", 0).or("seq", "in", firsts));
    for (const delivery of await idle.orderBy("seq").limit(AT_A_TIME).execute()) {
      if (this.#isClosed || this.#sending.has(delivery.run_id) || this.#sending.size >= AT_A_TIME) continue;
      const sent = this.#attempt(delivery).finally(() => this.#sending.delete(delivery.run_id));
      this.#sending.set(
        delivery.run_id,
        sent.then(() => this.#wake(), this.#options.onError),
      );
    }
  }

  async #attempt({ id, attempts, due_at, body }: Delivery): Promise<void> {
    const { store, onError } = this.#options;
    const write = <T>(change: (db: Database) => Promise<T>): Promise<T> =>
      store.write(change, { tenant: null, durable: false });
    const own = (db: Database) => db.updateTable("webhook_deliveries").where("id", "=", id);
    // Putting it off claims it from other processes, and brings it back if this one dies.
    const claim = (db: Database) =>
      own(db)
        .set({ due_at: now() + 2 * TIMEOUT_SECONDS })
        .where("due_at", "=", due_at)
        .executeTakeFirstOrThrow();
    if (!(await write(claim)).numUpdatedRows) return;
    const problem = await this.#post(id, body);
    const wait = RETRY_SECONDS[attempts];
    if (problem && this.#isClosed) await write((db) => own(db).set({ due_at }).execute());
    else if (problem && wait !== undefined) {
      await write((db) =>
        own(db)
          .set({ attempts: attempts + 1, due_at: now() + wait })
          .execute(),
      );
      if (attempts === 0) onError(new Error(`The webhook ${id} will be sent again: ${problem}`));
    } else {
      await write((db) => db.deleteFrom("webhook_deliveries").where("id", "=", id).execute());
      if (problem) onError(new Error(`The webhook ${id} was given up after ${attempts + 1} attempts: ${problem}`));
    }
  }

  /** Returns what went wrong, if anything. */
  async #post(id: string, body: string): Promise<string | undefined> {
    const time = now();
    const headers = {
      "content-type": "application/json",
      "webhook-id": id,
      "webhook-timestamp": String(time),
      "webhook-signature": this.#signer.sign(id, new Date(time * 1000), body),
    };
    const request = new AbortController();
    const timer = setTimeout(() => request.abort(new Error("no answer in time")), TIMEOUT_SECONDS * 1000);
    this.#requests.add(request);
    try {
      if (this.#isClosed) return "the service is stopping";
      const response = await fetch(this.#options.url, {
        method: "POST",
        headers,
        body,
        redirect: "manual",
        signal: request.signal,
      });
      await response.body?.cancel();
      return response.ok ? undefined : `--webhook-url answered ${response.status}`;
    } catch (error) {
      return messageOf(error instanceof Error && error.cause ? error.cause : error);
    } finally {
      clearTimeout(timer);
      this.#requests.delete(request);
    }
  }

  /** What has not been delivered stays for the next start. */
  async close(): Promise<void> {
    this.#isClosed = true;
    for (const request of this.#requests) request.abort();
    await Promise.all(this.#sending.values());
  }
}
