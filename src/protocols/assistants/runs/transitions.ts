import type { Updateable } from "kysely";
import type { Failure } from "../../../model/conversation.js";
import type { Lease } from "../../../store/lease.js";
import { type Database, now, type Tables } from "../../../store/schema.js";
import type { Store } from "../../../store/store.js";
import { updateMessage } from "../messages.js";
import type { RunStatus } from "../tables.js";
import type { RunEvent } from "./events.js";
import { type Run, runOf, stepsOf, updateRun, updateStep } from "./records.js";

export type Outcome =
  | { status: "completed" | "cancelled" | "expired" }
  | { status: "incomplete"; reason: NonNullable<Run["incomplete_reason"]> }
  | { status: "failed"; error: Failure };

export const SERVICE_STOPPED: Outcome = {
  status: "failed",
  error: { code: "server_error", message: "The service stopped while this run was in progress." },
};

const NOT_STORED: Outcome = {
  status: "failed",
  error: { code: "server_error", message: "This run's result could not be stored. The service's log has the cause." },
};

/** Hears of each change of a run's status, inside the write that makes it. */
export type StatusListener = (db: Database, run: Run, isNew: boolean) => Promise<void>;

type Changes = Updateable<Tables["runs"]> & { status: RunStatus };

/** Every change of a run's status goes through here. Call its methods inside a write. */
export class RunTransitions {
  /** The runs that this process is working on. */
  readonly driven = new Map<string, { isStored: boolean; stop(outcome: Outcome): void; done: Promise<void> }>();
  readonly #store: Store;
  readonly #onStatus: StatusListener | undefined;

  constructor(store: Store, onStatus?: StatusListener) {
    this.#store = store;
    this.#onStatus = onStatus;
  }

  async open(db: Database, run: Run): Promise<RunEvent[]> {
    await this.#onStatus?.(db, run, true);
    await this.#onStatus?.(db, run, false);
    return [
      { type: "run", run, isNew: true },
      { type: "run", run },
    ];
  }

  async move(db: Database, before: Run, changes: Changes): Promise<Run> {
    const run = await updateRun(db, before, changes);
    await this.#onStatus?.(db, run, false);
    return run;
  }

  /** Ends the run with the step and the message that it has open, which frees its thread. */
  async end(db: Database, before: Run, outcome: Outcome): Promise<{ run: Run; events: RunEvent[] }> {
    const finished_at = now();
    const run = await this.move(db, before, {
      status: outcome.status,
      finished_at,
      owner: null,
      awaited_calls: null,
      incomplete_reason: outcome.status === "incomplete" ? outcome.reason : null,
      last_error: outcome.status === "failed" ? JSON.stringify(outcome.error) : null,
    });
    const events: RunEvent[] = [];
    // What is open when a run reaches its token limit is a call that was never made.
    const status = outcome.status === "failed" || outcome.status === "expired" ? outcome.status : "cancelled";
    for (const { id, message_id } of await stepsOf(db, run).where("status", "=", "in_progress").execute()) {
      if (message_id) {
        const cut = { status: "incomplete", incomplete_reason: `run_${status}`, finished_at } as const;
        events.push({ type: "message", message: await updateMessage(db, message_id, cut) });
      }
      events.push({ type: "step", run, step: await updateStep(db, id, { status, finished_at }) });
    }
    return { run, events: [...events, { type: "run", run }] };
  }

  /** How a run has to end when nobody is left to end it. */
  async dueOutcome(
    db: Database,
    run: Pick<Run, "id" | "status" | "owner" | "expires_at" | "finished_at">,
  ): Promise<Outcome | undefined> {
    const lease: Lease = this.#store.lease;
    if (run.finished_at !== null) return undefined;
    if (run.owner === null) return run.expires_at <= now() ? { status: "expired" } : undefined;
    const isOurs = run.owner === lease.id;
    if (isOurs ? this.driven.has(run.id) : await lease.isAlive(run.owner, db)) return undefined;
    return run.status === "cancelling" ? { status: "cancelled" } : isOurs ? NOT_STORED : SERVICE_STOPPED;
  }

  async settle(db: Database, run: Run): Promise<Run> {
    const outcome = await this.dueOutcome(db, run);
    return outcome ? (await this.end(db, run, outcome)).run : run;
  }

  /** The run that locks a thread. */
  async activeRun(db: Database, threadKey: number): Promise<Run | undefined> {
    const active = db.selectFrom("runs").selectAll().where("finished_at", "is", null);
    const row = await active.where("thread_key", "=", threadKey).executeTakeFirst();
    const run = row && (await this.settle(db, runOf(row)));
    return run?.finished_at === null ? run : undefined;
  }
}
