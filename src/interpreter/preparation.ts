import type { FileRecord } from "../files/files.js";
import { type Database, now } from "../store/schema.js";
import { type AttachmentPlan, cannotFit, planAttachments, recordAttachments } from "./attachments.js";
import { type Context, limitsFor } from "./context.js";
import type { LiveThread } from "./live-thread.js";
import { asUnavailable, type Residence } from "./residence.js";
import { ensureThread, reviseThread, StaleThread, type ThreadRecord } from "./threads.js";
import { placementOf } from "./workspace.js";

export interface Preparation {
  thread: ThreadRecord | undefined;
  attachments: FileRecord[];
  /** Gives the sandbox that the files go into, if there is to be one. Called once they are known to fit. */
  reside(): Promise<Residence | undefined>;
  /** More changes to the thread's row. */
  changes?(): Partial<ThreadRecord>;
  /** Writes more in the same transaction. */
  also?(db: Database, thread: ThreadRecord): Promise<void>;
  durable: boolean;
}

/** Creates the thread if need be and attaches files, in the sandbox and in the store. If it fails, neither changes. */
export async function prepare(
  { store, files, settings }: Context,
  live: LiveThread,
  { thread, attachments, reside, changes, also, durable }: Preparation,
): Promise<{ thread: ThreadRecord; plan: AttachmentPlan; residence: Residence | undefined }> {
  const plan = await planAttachments(store.db, thread, attachments, limitsFor(settings, thread));
  const residence = await reside();
  const placements = plan.entries.map((entry) => placementOf(entry, store.blobs));
  const sandbox = placements.length > 0 ? residence?.sandbox : undefined;
  try {
    const [failure] = (await sandbox?.place(placements, { atomic: true })) ?? [];
    if (failure) throw cannotFit(`${failure.path}: ${failure.reason}`);
    const prepared = await live.revise(async (db) => {
      const current = thread ?? (await ensureThread(db, live.ref));
      if (!thread && current.revision !== "") throw new StaleThread();
      const revised = await reviseThread(db, current, { touched_at: now(), ...changes?.() });
      await recordAttachments(db, files, revised, plan);
      await also?.(db, revised);
      return revised;
    }, durable);
    return { thread: prepared, plan, residence };
  } catch (error) {
    if (!thread) live.discard();
    else if (sandbox?.isAlive) await sandbox.remove(placements.map(({ path }) => path)).catch(() => {});
    throw asUnavailable(error);
  }
}
