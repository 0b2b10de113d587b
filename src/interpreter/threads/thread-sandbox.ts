import { ThreadboxError } from "../../errors.js";
import { SandboxFault } from "../../sandbox/fault.js";
import type { Sandbox } from "../../sandbox/sandbox.js";
import type { StagedBlob } from "../../store/blobs/blobs.js";
import { type Context, limitsFor } from "../context.js";
import { unplacedNotice } from "../output/notices.js";
import { placementOf, readEntries } from "../workspace/entries.js";
import { PendingChanges } from "../workspace/pending-changes.js";
import { reviseThread, StaleThread, type ThreadRecord, variablesOf } from "./records.js";

/** What became of the variables on the way into a new sandbox. The next step reports it. */
export interface RestoreReport {
  variables: "kept" | "restored" | "lost";
  lost: string[];
  notices: string[];
}

/** A thread in its sandbox. */
export interface ThreadSandbox {
  sandbox: Sandbox;
  /** The stored thread that the sandbox agrees with; undefined until the thread's first write. */
  thread: ThreadRecord | undefined;
  /** The variables' names. */
  names: string[];
  /** Set until a cell has begun here. */
  restoreReport: RestoreReport | undefined;
}

async function restoreFiles({ store }: Context, sandbox: Sandbox, thread: ThreadRecord): Promise<string[]> {
  const placements = (await readEntries(store.db, thread.key)).map((entry) => placementOf(entry, store.blobs));
  return placements.length > 0 ? (await sandbox.place(placements, { atomic: false })).map(unplacedNotice) : [];
}

/** Gets a sandbox, and brings the thread's files and saved variables into it. */
export async function restoreThread(
  context: Context,
  thread?: ThreadRecord,
  signal?: AbortSignal,
): Promise<ThreadSandbox> {
  const sandbox = await context.pool.acquire(limitsFor(context.settings, thread), signal);
  let isRestoring = false;
  try {
    const notices = thread ? await restoreFiles(context, sandbox, thread) : [];
    isRestoring = Boolean(thread?.snapshot);
    const restored = thread?.snapshot ? await sandbox.restore(context.store.blobs.read(thread.snapshot)) : null;
    const names = new Set(restored);
    const lost = variablesOf(thread).filter((name) => !names.has(name));
    const variables = restored ? "restored" : thread?.variables ? "lost" : "kept";
    return { sandbox, thread, names: [...names], restoreReport: { variables, lost, notices } };
  } catch (error) {
    void sandbox.destroy();
    const isOutsideFault = error instanceof SandboxFault && error.kind === "removed";
    // Variables that cannot be loaded must not keep the thread from ever running again.
    if (thread && isRestoring && !isOutsideFault) {
      return { ...(await restoreThread(context, { ...thread, snapshot: null }, signal)), thread };
    }
    throw asUnavailable(error);
  }
}

export function asUnavailable(error: unknown): unknown {
  if (!(error instanceof SandboxFault)) return error;
  return new ThreadboxError("unavailable", `${error.message} No code has run; try again.`, { cause: error });
}

/** Saves the variables and the last changes to /mnt/data, then removes the sandbox. */
export async function saveThread(context: Context, { sandbox, thread, restoreReport }: ThreadSandbox): Promise<void> {
  // Where no cell has run, the store still has everything.
  if (!thread || restoreReport || !sandbox.isAlive) return sandbox.destroy();
  const { store } = context;
  const pending = new PendingChanges(context, thread);
  let snapshot: StagedBlob | undefined;
  try {
    const names = await sandbox.save(pending, async (data) => {
      snapshot = await store.blobs.stage(data);
    });
    void sandbox.destroy();
    await pending.compare();
    if (pending.failure) context.onError(pending.failure);
    const saved = names && snapshot ? { variables: JSON.stringify(names), snapshot: snapshot.hash } : {};
    await pending.commit((db) => reviseThread(db, thread, saved), names && snapshot ? [snapshot] : []);
  } catch (error) {
    // The thread's next step will say that the variables were lost.
    if (!(error instanceof StaleThread)) context.onError(error);
  } finally {
    await Promise.all([sandbox.destroy(), pending.close(), snapshot && store.blobs.discard(snapshot)]);
  }
}
