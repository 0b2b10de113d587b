import { ThreadboxError } from "../../../errors.js";
import type { ThreadRef } from "../../../interpreter/cells/step.js";
import { findThread, noSuchThread } from "../../../interpreter/threads/records.js";
import type { Procedure, Replicas } from "../../../replicas/replicas.js";
import { shuttingDown } from "../../../sandbox/pool.js";
import { newId } from "../../../store/ids.js";
import type { Page, PageRequest } from "../../../store/paging.js";
import type { Database } from "../../../store/schema.js";
import type { Metadata } from "../settings.js";
import { type CreationContext, insertRun, type RunOrder } from "./creation.js";
import { RunDriver } from "./driver.js";
import type { RunEvent, RunListener } from "./events.js";
import { acceptOutputs, type ToolOutputs } from "./outputs.js";
import { findRun, getRun, getStep, listRuns, listSteps, type Run, type RunStep, updateRun } from "./records.js";
import { type Outcome, SERVICE_STOPPED } from "./transitions.js";

const CANCELLED: Outcome = { status: "cancelled" };

/** Starts, resumes and stops runs. */
export class Runs {
  readonly #context: CreationContext;
  /** Threads that are being deleted. A cell of a new run would bring one back. */
  readonly #leaving = new Set<ThreadRef>();
  readonly #stop: Procedure<string, void>;
  #isClosing = false;

  constructor(context: CreationContext & { replicas: Replicas }) {
    this.#context = context;
    this.#stop = context.replicas.define("runs.stop", (id: string) => this.#stopHere(id));
  }

  /** Makes the write that queues a run, and then works on the run. */
  async #start(
    { id, ref }: Pick<RunOrder, "id" | "ref">,
    listener: RunListener | undefined,
    queue: (db: Database) => Promise<{ run: Run; events: RunEvent[] }>,
  ): Promise<Run> {
    const { quota, transitions } = this.#context;
    const driver = new RunDriver(this.#context, listener);
    let release = (): void => {};
    const entry = {
      isStored: false,
      stop: driver.stop.bind(driver),
      done: new Promise<void>((resolve) => (release = resolve)),
    };
    const leave = (): void => {
      if (transitions.driven.get(id) === entry) transitions.driven.delete(id);
      release();
    };
    try {
      const { run, events } = await quota.write(ref.tenant, async (db) => {
        if ([...this.#leaving].some((gone) => gone.tenant === ref.tenant && gone.id === ref.id))
          throw noSuchThread(ref.id);
        const queued = await queue(db);
        if (this.#isClosing) throw shuttingDown();
        // Before anybody can read the run, and take it for one that has been abandoned.
        transitions.driven.set(id, entry);
        return queued;
      });
      entry.isStored = true;
      for (const event of events) driver.emit(event);
      void driver.drive(run).finally(leave);
      return run;
    } catch (error) {
      leave();
      throw error;
    }
  }

  /** `thread.id` is left out for a run that brings a new thread. */
  async create(
    thread: { tenant: string; id?: string },
    { given, dialect }: Pick<RunOrder, "given" | "dialect">,
    listener?: RunListener,
  ): Promise<Run> {
    const ref = { tenant: thread.tenant, id: thread.id ?? newId("thread_") };
    const order = { id: newId("run_"), ref, isThreadNew: thread.id === undefined, given, dialect };
    const messages = [...(given.thread?.messages ?? []), ...(given.additional_messages ?? [])];
    await this.#context.threads.checkImages(ref.tenant, messages);
    return this.#start(order, listener, (db) => insertRun(db, this.#context, order));
  }

  async submitOutputs(ref: ThreadRef, id: string, outputs: ToolOutputs, listener?: RunListener): Promise<Run> {
    this.#context.model.resolve((await this.get(ref, id)).settings.model);
    return this.#start({ id, ref }, listener, async (db) =>
      acceptOutputs(db, this.#context, await getRun(db, ref, id), outputs),
    );
  }

  /** A run that has expired, or whose process has died, is ended first. */
  async get(ref: ThreadRef, id: string): Promise<Run> {
    const { store, transitions } = this.#context;
    const run = await getRun(store.db, ref, id);
    return (await transitions.dueOutcome(store.db, run))
      ? store.write(async (db) => transitions.settle(db, await getRun(db, ref, id)), { tenant: ref.tenant })
      : run;
  }

  list(ref: ThreadRef, page: PageRequest): Promise<Page<Run>> {
    return listRuns(this.#context.store.db, ref, page);
  }

  listSteps(run: Run, page: PageRequest): Promise<Page<RunStep>> {
    return listSteps(this.#context.store.db, run, page);
  }

  getStep(run: Run, id: string): Promise<RunStep> {
    return getStep(this.#context.store.db, run, id);
  }

  setMetadata(ref: ThreadRef, id: string, metadata: Metadata | null | undefined): Promise<Run> {
    return this.#context.quota.write(ref.tenant, async (db) => {
      const run = await getRun(db, ref, id);
      return metadata === undefined ? run : updateRun(db, run, { metadata: JSON.stringify(metadata ?? {}) });
    });
  }

  async #cancel(db: Database, run: Run): Promise<Run> {
    const { transitions } = this.#context;
    if (run.status === "cancelling") return run;
    const cancelling = await transitions.move(db, run, { status: "cancelling", awaited_calls: null });
    if (run.owner === null) await transitions.end(db, cancelling, CANCELLED);
    else transitions.driven.get(run.id)?.stop(CANCELLED);
    return cancelling;
  }

  async #stopHere(id: string): Promise<void> {
    const driver = this.#context.transitions.driven.get(id);
    driver?.stop(CANCELLED);
    await driver?.done;
  }

  /** Resolves when a cancelled run has stopped. An owner that cannot be reached finds out at its next upkeep. */
  async #stopped({ id, owner }: Run): Promise<void> {
    if (owner === null || owner === this.#context.store.lease.id) await this.#context.transitions.driven.get(id)?.done;
    else await this.#stop.at(owner, id).catch(() => {});
  }

  async cancel(ref: ThreadRef, id: string): Promise<Run> {
    await this.get(ref, id);
    const cancelling = await this.#context.store.write(
      async (db) => {
        const run = await getRun(db, ref, id);
        if (run.finished_at === null) return this.#cancel(db, run);
        throw new ThreadboxError("invalid_request", `Cannot cancel run with status '${run.status}'.`);
      },
      { tenant: ref.tenant },
    );
    void this.#stopped(cancelling);
    return cancelling;
  }

  /** Cancels the thread's run, and lets no other begin until `remove` has deleted the thread. */
  async vacate(ref: ThreadRef, remove: () => Promise<void>): Promise<void> {
    const { store, transitions } = this.#context;
    this.#leaving.add(ref);
    try {
      const cancelActive = async (db: Database): Promise<Run | undefined> => {
        const thread = await findThread(db, ref);
        const run = thread && (await transitions.activeRun(db, thread.key));
        return run && this.#cancel(db, run);
      };
      const run = await store.write(cancelActive, { tenant: ref.tenant, durable: false });
      if (run) await this.#stopped(run);
      await remove();
    } finally {
      this.#leaving.delete(ref);
    }
  }

  /** Ends the runs that nobody else will, and stops those that another process has cancelled or deleted. */
  async keepUp(): Promise<void> {
    const { store, transitions } = this.#context;
    // A read does not wait for the write that queues a run, and would take the run for deleted.
    const driven = [...transitions.driven].filter(([, { isStored }]) => isStored);
    const active = await store.db
      .selectFrom("runs")
      .select(["id", "tenant", "status", "owner", "expires_at", "finished_at"])
      .where("finished_at", "is", null)
      .execute();
    const wanted = new Set(active.filter(({ status }) => status !== "cancelling").map(({ id }) => id));
    for (const [id, driver] of driven) if (!wanted.has(id)) driver.stop(CANCELLED);
    for (const listed of active) {
      if (!(await transitions.dueOutcome(store.db, listed))) continue;
      await store.write(
        async (db) => {
          const run = await findRun(db, listed.id);
          if (run) await transitions.settle(db, run);
        },
        { tenant: listed.tenant },
      );
    }
  }

  async drain(): Promise<void> {
    this.#isClosing = true;
    await Promise.all([...this.#context.transitions.driven.values()].map(({ done }) => done));
  }

  /** Fails the runs in progress. Those that wait for tool outputs go on waiting. */
  close(): Promise<void> {
    for (const driver of this.#context.transitions.driven.values()) driver.stop(SERVICE_STOPPED);
    return this.drain();
  }
}
