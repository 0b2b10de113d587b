import type { Usage } from "../../sandbox/container.js";
import type { SandboxLimits } from "../../sandbox/limits.js";
import { now } from "../../store/schema.js";
import type { ThreadRef } from "../cells/step.js";
import { type Context, limitsFor } from "../context.js";
import type { LiveThread } from "./live-thread.js";
import { findThread, noSuchThread } from "./records.js";

export const SANDBOX_STATES = ["none", "starting", "running", "idle", "frozen"] as const;

export interface SandboxStatus {
  threadId: string;
  state: (typeof SANDBOX_STATES)[number];
  limits: SandboxLimits;
  /** Null without a sandbox. */
  usage: Usage | null;
  /** What /mnt/data held after the last cell. */
  storage: { bytes: number; files: number };
  lastUsedAt: number;
}

function stateOf(live: LiveThread | undefined): SandboxStatus["state"] {
  if (live?.cells.size) return live.threadSandbox ? "running" : "starting";
  if (!live?.threadSandbox) return "none";
  return live.threadSandbox.sandbox.isFrozen ? "frozen" : "idle";
}

export async function statusOf(
  { store, settings }: Context,
  ref: ThreadRef,
  live?: LiveThread,
): Promise<SandboxStatus> {
  const state = stateOf(live);
  const thread = await findThread(store.db, ref);
  if (!thread && state === "none") throw noSuchThread(ref.id);
  const storage = await store.db
    .selectFrom("workspace_entries")
    .select((eb) => [eb.fn.sum<number | null>("bytes").as("bytes"), eb.fn.countAll<number>().as("files")])
    .where("thread_key", "=", thread?.key ?? 0)
    .where("type", "=", "file")
    .executeTakeFirstOrThrow();
  return {
    threadId: ref.id,
    state,
    limits: limitsFor(settings, thread),
    // It may end between the question and the answer.
    usage: (await live?.threadSandbox?.sandbox.usage().catch(() => null)) ?? null,
    storage: { bytes: storage.bytes ?? 0, files: storage.files },
    lastUsedAt: thread?.touched_at ?? now(),
  };
}
