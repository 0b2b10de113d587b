import type { FileRecord } from "../../files/files.js";
import { type Database, now } from "../../store/schema.js";
import { type Context, limitsFor } from "../context.js";
import type { LiveThread } from "../threads/live-thread.js";
import { reviseThread, type ThreadRecord } from "../threads/records.js";
import type { ThreadSandbox } from "../threads/thread-sandbox.js";
import { type AttachmentPlan, planAttachments, recordAttachments } from "./attachments.js";
import { placeAndRecord } from "./placement.js";

export interface Preparation {
  thread: ThreadRecord | undefined;
  attachments: FileRecord[];
  /** Gives the sandbox that the files go into, if there is to be one. Called once they are known to fit. */
  openSandbox(): Promise<ThreadSandbox | undefined>;
  /** More changes to the thread's row. */
  changes?(): Partial<ThreadRecord>;
  /** Writes more in the same transaction. */
  also?(db: Database, thread: ThreadRecord): Promise<void>;
  durable: boolean;
}

/** Creates the thread if need be and attaches files, in the sandbox and in the store. If it fails, neither changes. */
export async function prepare(
  { store, quota, files, settings }: Context,
  live: LiveThread,
  { thread, attachments, openSandbox, changes, also, durable }: Preparation,
): Promise<{ thread: ThreadRecord; plan: AttachmentPlan; threadSandbox: ThreadSandbox | undefined }> {
  const plan = await planAttachments(store.db, thread, attachments, limitsFor(settings, thread));
  // A request that is bound to be refused must not cost anyone a sandbox.
  if (also && !live.threadSandbox) await quota.check(live.ref.tenant);
  const threadSandbox = await openSandbox();
  const record = async (db: Database): Promise<ThreadRecord> => {
    const current = await live.findOrCreate(db, thread);
    const revised = await reviseThread(db, current, { touched_at: now(), ...changes?.() });
    await recordAttachments(db, files, revised, plan);
    await also?.(db, revised);
    return revised;
  };
  try {
    const prepared = await placeAndRecord(threadSandbox?.sandbox, store.blobs, plan.entries, () =>
      live.revise((db) => quota.within(db, live.ref.tenant, () => record(db)), durable),
    );
    return { thread: prepared, plan, threadSandbox };
  } catch (error) {
    if (!thread) live.discard();
    throw error;
  }
}
