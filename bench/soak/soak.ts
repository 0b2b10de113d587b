import assert from "node:assert/strict";
import { posix } from "node:path";
import { messageOf } from "../../src/errors.js";
import type { ExecutionStep } from "../../src/protocols/executions/schemas.js";
import { Api } from "./api.js";
import { logsOfStep, ThreadModel } from "./model.js";
import { type Fault, makePlan, type PlannedCell, type PlanOptions, type Turn } from "./plan.js";
import { Rig } from "./rig.js";

const MEMORY_SAMPLES = 100;

export interface SoakOptions extends PlanOptions {
  sandboxes: number;
  /** How many threads are at work at once. */
  clients: number;
  report?(line: string): void;
}

export interface SoakResult {
  /** How many there were of each kind of cell, fault, status and fate of the variables. */
  counts: Record<string, number>;
  /** The service's resident bytes, at even steps through the second half. */
  memory: number[];
}

class Soak {
  readonly #options: SoakOptions;
  readonly #rig: Rig;
  readonly #api: Api;
  readonly #threads: ThreadModel[];
  readonly #busy = new Set<ThreadModel>();
  /** The content of each file that a step has announced. */
  readonly #generated = new Map<string, string>();
  #faults: Promise<unknown> = Promise.resolve();
  #current: Fault | undefined;
  /** Counts the beginnings and ends of faults. */
  #epoch = 0;
  #done = 0;
  #failure: unknown;
  readonly result: SoakResult = { counts: {}, memory: [] };

  constructor(rig: Rig, options: SoakOptions) {
    this.#options = options;
    this.#rig = rig;
    this.#api = new Api(rig.service);
    this.#threads = Array.from({ length: options.threads }, (_, index) => new ThreadModel(`thread-${index}`));
  }

  #count(...names: string[]): void {
    for (const name of names) this.result.counts[name] = (this.result.counts[name] ?? 0) + 1;
  }

  #expose(thread: ThreadModel): void {
    if (this.#current === "restart") thread.mayBeInterrupted = true;
    else if (this.#current) thread.isExposed = true;
  }

  #betweenFaults(action: () => Promise<unknown>): void {
    this.#faults = this.#faults.then(action).catch(this.#fail);
  }

  async #strike(fault: Fault): Promise<void> {
    this.#options.report?.(`${this.#done} cells: ${fault}`);
    this.#count(`fault ${fault}`);
    this.#current = fault;
    this.#epoch++;
    for (const thread of this.#busy) this.#expose(thread);
    // A thread without a sandbox has everything in the store, so no fault may cost it anything.
    const housed = (await this.#api.list<{ thread_id: string }>("/v1/sandboxes")).map(({ thread_id }) => thread_id);
    for (const thread of this.#threads) if (housed.includes(thread.id)) this.#expose(thread);
    await this.#rig.strike(fault);
    this.#current = undefined;
    this.#epoch++;
  }

  async #runCell(thread: ThreadModel, cell: PlannedCell): Promise<void> {
    const epoch = this.#current ? undefined : this.#epoch;
    this.#expose(thread);
    const step = await this.#api.run(thread.id, cell);
    try {
      thread.accept(cell, step);
    } catch (cause) {
      const recent = thread.steps.slice(-3).map((s) => `${s.status} ${JSON.stringify(s.execution)}\n${logsOfStep(s)}`);
      throw new Error(`${thread.id}, cell ${JSON.stringify(cell)}: ${messageOf(cause)}\n${recent.join("\n")}`);
    }
    if (epoch === this.#epoch && step.status === "completed")
      Object.assign(thread, { isExposed: false, mayBeInterrupted: false });
    const written = step.execution?.files.find(({ path, bytes }) => posix.basename(path) === cell.file && bytes > 0);
    if (written && logsOfStep(step).includes("\nchanged")) this.#generated.set(written.id, String(cell.number));
    this.#count(`cell ${cell.kind}`, `status ${step.status}`, `variables ${step.execution?.variables}`);
  }

  #sampleMemory(): void {
    const { cells } = this.#options;
    if (++this.#done < cells / 2 || this.#done % Math.ceil(cells / 2 / MEMORY_SAMPLES) !== 0) return;
    this.#betweenFaults(async () => this.result.memory.push(await this.#api.metric("process_resident_memory_bytes")));
  }

  /** Takes the first turn whose thread is free, until none is left. */
  async #work(turns: Turn[]): Promise<void> {
    for (;;) {
      const index = turns.findIndex(({ thread }) => !this.#busy.has(this.#threads[thread] as ThreadModel));
      const [turn] = index < 0 ? [] : turns.splice(index, 1);
      const thread = turn && this.#threads[turn.thread];
      if (!thread) return;
      this.#busy.add(thread);
      for (const cell of turn.cells) {
        if (this.#failure) return;
        const { fault } = cell;
        if (fault) this.#betweenFaults(() => this.#strike(fault));
        await this.#runCell(thread, cell);
        this.#sampleMemory();
      }
      this.#busy.delete(thread);
    }
  }

  readonly #fail = (error: unknown): void => {
    this.#failure ??= error;
  };

  /** One more cell shows what the thread ended with. Then all that was ever acknowledged must still be there. */
  async #verify(thread: ThreadModel): Promise<void> {
    const last = { number: this.#options.cells, variable: "v0", file: "f0", removesFile: false, fault: undefined };
    await this.#runCell(thread, { ...last, kind: "good" });
    const path = `/v1/threads/${thread.id}`;
    assert.deepEqual(await this.#api.list<ExecutionStep>(`${path}/executions?order=asc&limit=100`), thread.steps);
    const stored: Record<string, string> = {};
    for (const file of await this.#api.list<{ id: string; path: string }>(`${path}/files`)) {
      stored[posix.basename(file.path)] = await this.#api.text(`/v1/files/${file.id}/content`);
    }
    thread.acceptStored(stored);
  }

  async run(): Promise<void> {
    const turns = makePlan(this.#options);
    await Promise.all(Array.from({ length: this.#options.clients }, () => this.#work(turns).catch(this.#fail)));
    await this.#faults;
    if (this.#failure) throw this.#failure;
    for (const thread of this.#threads) await this.#verify(thread);
    for (const [id, content] of this.#generated) assert.equal(await this.#api.text(`/v1/files/${id}/content`), content);
    Object.assign(this.result.counts, {
      "files read back": this.#generated.size,
      "requests repeated": this.#api.repeats,
    });
    await this.#rig.service.stop();
    assert.deepEqual(await this.#rig.service.containers(), [], "containers were left");
    assert.deepEqual(this.#rig.disk.damage(), [], "the database is damaged");
  }
}

/** Runs the built service through good cells, bad cells and faults. Rejects at the first thing lost or misreported. */
export async function soak(options: SoakOptions): Promise<SoakResult> {
  const rig = await Rig.build(options);
  try {
    await rig.start();
    const run = new Soak(rig, options);
    await run.run();
    return run.result;
  } finally {
    await rig.close();
  }
}
