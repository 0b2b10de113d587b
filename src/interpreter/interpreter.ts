import { setTimeout as sleep } from "node:timers/promises";
import { ThreadboxError } from "../errors.js";
import { shuttingDown } from "../sandbox/pool.js";
import { formatSize, MiB } from "../sizes.js";
import { newId } from "../store/ids.js";
import type { Page, PageRequest } from "../store/paging.js";
import { now } from "../store/schema.js";
import { Backlog } from "../tenants/backlog.js";
import { execute } from "./cells/execute.js";
import type { CellRequest, FinishedStep, Step, StepObserver, ThreadRef } from "./cells/step.js";
import { findRepeatedStep, getStep, listSteps } from "./cells/step-records.js";
import type { Context, InterpreterSettings } from "./context.js";
import { type AnnotatedText, annotate } from "./output/links.js";
import type { LiveThread } from "./threads/live-thread.js";
import { LiveThreads, SAVE_AGAIN_MS } from "./threads/live-threads.js";
import {
  getThread,
  listThreads,
  noSuchThread,
  reviseThread,
  SCRATCH_PREFIX,
  type ThreadRecord,
} from "./threads/records.js";
import { type SandboxStatus, statusOf } from "./threads/status.js";
import { findAttachable } from "./workspace/attachments.js";
import { fileIdsByPath, readEntries, removeEntries } from "./workspace/entries.js";
import { applyLayout, type WorkspaceLayout } from "./workspace/layout.js";
import { prepare } from "./workspace/prepare.js";

export const MAX_CODE_BYTES = MiB;

export interface InterpreterOptions extends Context {
  /** Hears of each cell once its step is stored. */
  onStep?(tenant: string, step: FinishedStep): void;
  /** Hears of a thread that no longer has work or a sandbox here. */
  onLeave?(ref: ThreadRef): void;
}

export interface WorkspaceFile {
  /** Null when its File has been deleted. The thread keeps the bytes. */
  id: string | null;
  path: string;
  bytes: number;
}

/** Threads and their cells, as one process runs them. Every protocol is an adapter over this. */
export class Interpreter {
  readonly #context: InterpreterOptions;
  readonly #liveThreads: LiveThreads;
  readonly backlog = new Backlog();
  #isClosing = false;

  constructor(options: InterpreterOptions) {
    this.#context = options;
    this.#liveThreads = new LiveThreads(options, options.onLeave);
  }

  get settings(): InterpreterSettings {
    return this.#context.settings;
  }

  /** `held` is the text that waits with it. Deleting is `unbounded`, since it is how a full queue is got rid of. */
  #enqueue<T>(
    ref: ThreadRef,
    turn: (live: LiveThread) => Promise<T>,
    { held = [] as string[], unbounded = false } = {},
  ): Promise<T> {
    if (this.#isClosing) throw shuttingDown();
    const enqueue = (): Promise<T> => this.#liveThreads.enqueue(ref, turn);
    const bytes = held.reduce((sum, text) => sum + Buffer.byteLength(text), 0);
    return unbounded ? enqueue() : this.backlog.admit(ref, bytes, enqueue);
  }

  protected isLive(ref: ThreadRef): boolean {
    return this.#liveThreads.find(ref) !== undefined;
  }

  protected check({ code, timeoutSeconds = 0 }: CellRequest): void {
    if (Buffer.byteLength(code) > MAX_CODE_BYTES) {
      const message = `The code is larger than the limit of ${formatSize(MAX_CODE_BYTES)}. Upload data as a file.`;
      throw new ThreadboxError("too_large", message, { param: "code" });
    }
    if (timeoutSeconds > this.settings.maxTimeoutSeconds) {
      const message = `'timeout_seconds' may be at most ${this.settings.maxTimeoutSeconds} (--max-timeout).`;
      throw new ThreadboxError("invalid_request", message, { param: "timeout_seconds" });
    }
  }

  /** Runs a cell after those already waiting on the thread, and resolves when its step and files are stored. */
  async execute(ref: ThreadRef, request: CellRequest, observer: StepObserver = {}): Promise<FinishedStep> {
    this.check(request);
    const cell = new AbortController();
    const interrupt = (): void => cell.abort();
    const turn = this.#enqueue(
      ref,
      async (live) => {
        try {
          if (this.#isClosing) throw shuttingDown();
          const { step, isRepeat } = await execute(this.#context, live, { ...request, signal: cell.signal }, observer);
          if (!isRepeat) this.#context.onStep?.(ref.tenant, step);
          return step;
        } finally {
          request.signal?.removeEventListener("abort", interrupt);
          live.cells.delete(cell);
          live.lastUsed = performance.now();
        }
      },
      { held: [request.code, ...(request.fileIds ?? [])] },
    );
    this.#liveThreads.find(ref)?.cells.add(cell);
    if (request.signal?.aborted) interrupt();
    request.signal?.addEventListener("abort", interrupt);
    if (!request.idempotencyKey) return turn;
    // A repeat of a finished request need not wait behind other cells.
    const repeated = findRepeatedStep(this.#context.store.db, ref, request.idempotencyKey);
    return Promise.race([turn, repeated.then((step) => step ?? turn)]);
  }

  /** Stops the running cell. False when there is none. */
  async interrupt(ref: ThreadRef): Promise<boolean> {
    const [running] = this.#liveThreads.find(ref)?.cells ?? [];
    if (running) running.abort();
    else await getThread(this.#context.store.db, ref);
    return running !== undefined;
  }

  /** Puts files into /mnt/data without starting a sandbox, creating the thread if need be. Returns paths by file id. */
  async attach(ref: ThreadRef, fileIds: string[]): Promise<Map<string, string>> {
    const wanted = new Set(fileIds);
    return this.#enqueue(
      ref,
      (live) =>
        live.withClaim(async (thread) => {
          const attachments = await findAttachable(this.#context.files, ref.tenant, fileIds);
          const openSandbox = async () => live.threadSandbox;
          const { plan } = await prepare(this.#context, live, { thread, attachments, openSandbox, durable: true });
          return new Map([...plan.paths].filter(([id]) => wanted.has(id)));
        }),
      { held: fileIds },
    );
  }

  /** Takes a file, and any link to it, out of /mnt/data. Its File stays, and can be attached again. */
  async removeFile(ref: ThreadRef, path: string): Promise<void> {
    const { store } = this.#context;
    await this.#enqueue(ref, (live) =>
      live.withClaim(async (thread) => {
        if (!thread) throw noSuchThread(ref.id);
        const entries = await readEntries(store.db, thread.key);
        if (!entries.some((entry) => entry.path === path && entry.type === "file")) {
          throw new ThreadboxError("not_found", `There is no file ${path} in this thread.`);
        }
        const paths = entries
          .filter((entry) => entry.path === path || entry.target === path)
          .map((entry) => entry.path);
        await live.revise(async (db) => {
          await removeEntries(db, thread.key, paths);
          await db.deleteFrom("attachments").where("thread_key", "=", thread.key).where("path", "=", path).execute();
          return reviseThread(db, thread, { touched_at: now() });
        });
        // If this fails the sandbox has ended, and the next one starts from the store.
        await live.threadSandbox?.sandbox.remove(paths).catch(() => {});
      }),
    );
    await store.collectBlobs();
  }

  /** Puts Files at chosen paths in /mnt/data without starting a sandbox, creating the thread if need be. */
  async applyLayout(ref: ThreadRef, layout: WorkspaceLayout): Promise<void> {
    await this.#enqueue(ref, (live) => live.withClaim((thread) => applyLayout(this.#context, live, thread, layout)));
    await this.#context.store.collectBlobs();
  }

  async listFiles(ref: ThreadRef): Promise<WorkspaceFile[]> {
    const { db } = this.#context.store;
    const entries = await readEntries(db, (await getThread(db, ref)).key);
    return entries
      .filter(({ type }) => type === "file")
      .map(({ file_id, path, bytes }) => ({ id: file_id, path, bytes }));
  }

  async annotate(ref: ThreadRef, text: string): Promise<AnnotatedText> {
    const { db } = this.#context.store;
    return annotate(text, fileIdsByPath(await readEntries(db, (await getThread(db, ref)).key)));
  }

  listThreads(tenant: string, page: PageRequest): Promise<Page<ThreadRecord>> {
    return listThreads(this.#context.store.db, tenant, page);
  }

  getStep(ref: ThreadRef, id: string): Promise<Step> {
    return getStep(this.#context.store.db, ref, id);
  }

  /** A thread's steps, or without `id` all of a tenant's. */
  async listSteps({ tenant, id }: { tenant: string; id?: string }, page: PageRequest): Promise<Page<Step>> {
    const { db } = this.#context.store;
    if (id !== undefined) await getThread(db, { tenant, id });
    return listSteps(db, { tenant, id }, page);
  }

  async sandboxStatus(ref: ThreadRef): Promise<SandboxStatus> {
    return statusOf(this.#context, ref, this.#liveThreads.find(ref));
  }

  /** The tenant's threads that have a sandbox in this process, or are getting one. */
  async listSandboxes(tenant: string): Promise<SandboxStatus[]> {
    const threads = this.#liveThreads.all.filter(
      ({ ref }) => ref.tenant === tenant && !ref.id.startsWith(SCRATCH_PREFIX),
    );
    const active = threads.filter((live) => live.threadSandbox || live.cells.size > 0);
    return Promise.all(active.map((live) => statusOf(this.#context, live.ref, live)));
  }

  /** Saves the thread's variables and removes its sandbox, as a long rest would. */
  evict(ref: ThreadRef): Promise<void> {
    return this.#enqueue(ref, (live) => live.evict());
  }

  /** Stops the running cell and drops the variables. The files stay. */
  async reset(ref: ThreadRef): Promise<void> {
    const [running] = this.#liveThreads.find(ref)?.cells ?? [];
    running?.abort();
    await this.#enqueue(ref, (live) =>
      live.withClaim(async (thread) => {
        if (!thread) throw noSuchThread(ref.id);
        await live.revise((db) => reviseThread(db, thread, { variables: null, snapshot: null, touched_at: now() }));
        await live.discard();
      }),
    );
    await this.#context.store.collectBlobs();
  }

  /** Removes the thread with its sandbox, steps and generated files. `untouchedSince` spares one used since then. */
  async deleteThread(ref: ThreadRef, untouchedSince?: number): Promise<void> {
    const { store } = this.#context;
    if (untouchedSince === undefined) for (const cell of this.#liveThreads.find(ref)?.cells ?? []) cell.abort();
    const remove = async (live: LiveThread): Promise<void> => {
      // Deleting is how a full disk is mended, so it must not wait on a step that cannot be written.
      const thread = live.unfinished ? await getThread(store.db, ref) : await live.claim();
      if (!thread) throw noSuchThread(ref.id);
      if (untouchedSince !== undefined && thread.touched_at >= untouchedSince) return;
      await store.erase((db) => db.deleteFrom("threads").where("key", "=", thread.key).execute(), {
        tenant: ref.tenant,
      });
      live.unfinished = undefined;
      await live.discard();
    };
    await this.#enqueue(ref, remove, { unbounded: true });
    await store.collectBlobs();
  }

  /** Lends `use` a thread that no caller can name, and deletes it afterwards with all that it generated. */
  async withScratchThread<T>(tenant: string, use: (ref: ThreadRef) => Promise<T>): Promise<T> {
    const ref = { tenant, id: newId(SCRATCH_PREFIX) };
    try {
      return await use(ref);
    } finally {
      // There is none if no cell began; one that cannot be deleted now goes with the next upkeep.
      await this.deleteThread(ref).catch(() => {});
    }
  }

  /** Fails the thread's step in progress if nobody will finish it. */
  async settle(ref: ThreadRef): Promise<void> {
    if (!this.#liveThreads.find(ref)?.isBusy) await this.#enqueue(ref, (live) => live.claim());
  }

  /** Interrupts the cells that still run after `graceMs`, saves every thread's variables and removes all sandboxes. */
  async close(graceMs = 0): Promise<void> {
    this.#isClosing = true;
    this.#context.pool.stop();
    const threads = this.#liveThreads.all;
    const interrupt = setTimeout(() => {
      for (const live of threads) for (const cell of live.cells) cell.abort();
    }, graceMs);
    const due = performance.now() + graceMs;
    const save = (live: LiveThread): Promise<void> =>
      live
        .evict()
        .catch((error) => (performance.now() < due ? sleep(SAVE_AGAIN_MS, live).then(save) : Promise.reject(error)));
    await Promise.all(threads.map((live) => live.enqueue(() => save(live)).catch(this.#context.onError)));
    clearTimeout(interrupt);
    await this.#context.pool.close();
  }
}
