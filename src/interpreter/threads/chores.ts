import { unlessNotFound } from "../../errors.js";
import { now } from "../../store/schema.js";
import type { Store } from "../../store/store.js";
import type { Interpreter } from "../interpreter.js";
import { SCRATCH_PREFIX } from "./records.js";

const DAY_SECONDS = 86_400;

/** Fails the steps that a killed process, or a full disk, left in progress. */
export async function settleSteps({ db, lease }: Store, interpreter: Interpreter): Promise<void> {
  const owned = await db
    .selectFrom("threads")
    .select(["tenant", "id", "owner"])
    .where("owner", "is not", null)
    .execute();
  for (const { owner, ...ref } of owned) {
    if (owner === lease.id || !(await lease.isAlive(owner ?? ""))) await interpreter.settle(ref);
  }
}

/** Removes threads past the retention period, and scratch threads that a killed process left. */
export async function removeOldThreads({ db }: Store, interpreter: Interpreter): Promise<void> {
  const { retainDays } = interpreter.settings;
  const rules = [
    { pattern: `${SCRATCH_PREFIX}%`, cutoff: now() - DAY_SECONDS },
    ...(retainDays === undefined ? [] : [{ pattern: "%", cutoff: now() - retainDays * DAY_SECONDS }]),
  ];
  for (const { pattern, cutoff } of rules) {
    const old = db.selectFrom("threads").select(["tenant", "id"]).where("touched_at", "<", cutoff);
    for (const ref of await old.where("id", "like", pattern).where("owner", "is", null).execute()) {
      await interpreter.deleteThread(ref, cutoff).catch(unlessNotFound);
    }
  }
}

/** Formats before 8 did not record the size of saved variables, which counts toward the quota. */
export async function weighSnapshots({ db, blobs }: Store): Promise<void> {
  const unweighed = db.selectFrom("threads").where("snapshot", "is not", null).where("snapshot_bytes", "is", null);
  for (const { key, snapshot } of await unweighed.select(["key", "snapshot"]).limit(1000).execute()) {
    const weighed = db.updateTable("threads").set({ snapshot_bytes: await blobs.sizeOf(snapshot ?? "") });
    await weighed.where("key", "=", key).where("snapshot", "=", snapshot).execute();
  }
}
