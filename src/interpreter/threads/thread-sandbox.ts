import { explain, ThreadboxError } from "../../errors.js";
import { SandboxFault } from "../../sandbox/fault.js";
import { type Sandbox, SNAPSHOT_OVERHEAD_BYTES } from "../../sandbox/sandbox.js";
import { MissingBlob, type StagedBlob } from "../../store/blobs/blobs.js";
import type { Reservation } from "../../tenants/quota.js";
import { type Context, limitsFor } from "../context.js";
import { sandboxNotice, unplacedNotice, unstoredLostNotice } from "../output/notices.js";
import { placementOf, readEntries } from "../workspace/entries.js";
import { costOf, PendingChanges } from "../workspace/pending-changes.js";
import { reviseThread, StaleThread, type ThreadRecord, variablesOf } from "./records.js";

const SAVE_TRIES = 3;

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
  /** The sizes of its files that the quota had no room for, by path. */
  unstored: Map<string, number>;
  /** Set until a cell has begun here. */
  restoreReport: RestoreReport | undefined;
}

async function restoreFiles({ store }: Context, sandbox: Sandbox, thread: ThreadRecord): Promise<string[]> {
  const entries = await readEntries(store.db, thread.key);
  const unstored = entries.filter(({ type }) => type === "unstored");
  const gone = new Set(unstored.filter(({ blob }) => !blob).map(({ path }) => path));
  const older = unstored.filter(({ blob }) => blob).map(({ path }) => path);
  const placements = entries.filter(({ path }) => !gone.has(path)).map((entry) => placementOf(entry, store.blobs));
  return [
    ...(placements.length > 0 ? (await sandbox.place(placements, { atomic: false })).map(unplacedNotice) : []),
    ...(gone.size > 0 ? [unstoredLostNotice([...gone], "gone")] : []),
    ...(older.length > 0 ? [unstoredLostNotice(older, "back at an earlier version")] : []),
  ];
}

/** Has the sandbox hand over again those of its unstored files that there is room for by now. */
export async function retryUnstored({ quota }: Context, { sandbox, thread, unstored }: ThreadSandbox): Promise<void> {
  if (!thread || unstored.size === 0) return;
  let room = await quota.roomFor(thread.tenant);
  const fitting = [];
  for (const [path, bytes] of [...unstored].sort(([, a], [, b]) => a - b)) {
    room -= costOf({ path, bytes });
    if (room < 0) break;
    fitting.push(path);
  }
  sandbox.repeatFiles(fitting);
}

/** Gets a sandbox, and brings the thread's files and saved variables into it. */
export async function restoreThread(
  context: Context,
  tenant: string,
  thread?: ThreadRecord,
  signal?: AbortSignal,
): Promise<ThreadSandbox> {
  const sandbox = await context.pool.acquire(tenant, limitsFor(context.settings, thread), signal);
  let isRestoring = false;
  try {
    const notices = thread ? await restoreFiles(context, sandbox, thread) : [];
    isRestoring = Boolean(thread?.snapshot);
    const answer = thread?.snapshot ? await sandbox.restore(context.store.blobs.read(thread.snapshot)) : undefined;
    const restored = answer?.names;
    notices.push(...(answer?.notices ?? []).map(sandboxNotice));
    const names = new Set(restored);
    const lost = variablesOf(thread).filter((name) => !names.has(name));
    const variables = restored ? "restored" : thread?.variables ? "lost" : "kept";
    return { sandbox, thread, names: [...names], unstored: new Map(), restoreReport: { variables, lost, notices } };
  } catch (error) {
    void sandbox.destroy();
    const isForGood = error instanceof MissingBlob || (error instanceof SandboxFault && error.kind !== "removed");
    // Variables that cannot be loaded must not keep the thread from ever running again.
    if (thread && isRestoring && isForGood) {
      return { ...(await restoreThread(context, tenant, { ...thread, snapshot: null }, signal)), thread };
    }
    throw asUnavailable(error);
  }
}

export function asUnavailable(error: unknown): unknown {
  if (!(error instanceof SandboxFault)) return error;
  return new ThreadboxError("unavailable", `${error.message} No code has run; try again.`, { cause: error });
}

/** Returns true if it is worth saving again: other writes took room that the variables counted on. */
async function saveInRoom(context: Context, threadSandbox: ThreadSandbox, thread: ThreadRecord): Promise<boolean> {
  const { sandbox } = threadSandbox;
  const { store, quota } = context;
  const pending = new PendingChanges(context, thread);
  let snapshot: StagedBlob | undefined;
  let reservation: Reservation | undefined;
  try {
    const room = Math.max((await quota.roomFor(thread.tenant)) - SNAPSHOT_OVERHEAD_BYTES, 0);
    const names = await sandbox.save(pending, room, async (data) => {
      snapshot = await store.blobs.stage(data);
    });
    await pending.compare();
    if (pending.failure) context.onError(pending.failure);
    reservation = await quota.reserve(thread.tenant, snapshot?.bytes ?? 0);
    const kept = names && snapshot && reservation.take(snapshot.bytes) ? snapshot : undefined;
    const saved = kept ? { variables: JSON.stringify(names), snapshot: kept.hash, snapshot_bytes: kept.bytes } : {};
    threadSandbox.thread = await pending.commit((db) => reviseThread(db, thread, saved), kept ? [kept] : []);
    pending.updateUnstored(threadSandbox.unstored);
    return Boolean(names && !kept && room > 0);
  } catch (error) {
    sandbox.repeatChanges();
    throw error;
  } finally {
    reservation?.release();
    await Promise.all([pending.close(), snapshot && store.blobs.discard(snapshot)]);
  }
}

/**
 * Saves the variables and the last changes to /mnt/data, then removes the sandbox.
 * While the database or the bucket is away it rejects as "unavailable", and leaves the sandbox as it was.
 */
export async function saveThread(context: Context, threadSandbox: ThreadSandbox): Promise<void> {
  const { sandbox, restoreReport } = threadSandbox;
  // Where no cell has run, the store still has everything.
  if (restoreReport || !sandbox.isAlive) return sandbox.destroy();
  try {
    await retryUnstored(context, threadSandbox);
    for (let tries = 0; threadSandbox.thread && tries < SAVE_TRIES; tries++) {
      if (!(await saveInRoom(context, threadSandbox, threadSandbox.thread))) break;
    }
  } catch (error) {
    const outage = explain(error);
    if (outage?.code === "unavailable" && sandbox.isAlive) throw outage;
    // The thread's next step will say that the variables were lost.
    if (!(error instanceof StaleThread)) context.onError(error);
  }
  await sandbox.destroy();
}
