import { createHash } from "node:crypto";
import { sql } from "kysely";
import { ThreadboxError } from "../../errors.js";
import { MiB } from "../../sizes.js";
import { type Blobs, MissingBlob, type StagedBlob } from "../blobs/blobs.js";
import type { Connection } from "../sqlite/driver.js";
import type { Store } from "../store.js";

const BATCH_BLOBS = 64;
/** What is staged on the disk at a time, unless one blob is larger. */
const BATCH_BYTES = 256 * MiB;
const READS_AT_ONCE = 8;

/** Each blob that is in use, with something to call it by. */
const USES = `
  SELECT blob, 'the File ' || id AS name FROM files
  UNION ALL SELECT blob, path || ' in the thread ' || id FROM workspace_entries JOIN threads ON key = thread_key WHERE blob IS NOT NULL
  UNION ALL SELECT snapshot, 'the variables of the thread ' || id FROM threads WHERE snapshot IS NOT NULL`;

interface Use {
  blob: string;
  name: string;
}

function usesIn(sqlite: Connection): IterableIterator<Use> {
  return sqlite.prepare<[], Use>(`SELECT blob, max(name) AS name FROM (${USES}) GROUP BY blob`).iterate();
}

function damaged({ blob, name }: Use): ThreadboxError {
  const advice = "Restore them from a backup, or delete that through the API, then run this again.";
  return new ThreadboxError("setup_failed", `The bytes of ${name} (blob ${blob}) are missing or damaged. ${advice}`);
}

function unlessMissing(error: unknown): undefined {
  if (!(error instanceof MissingBlob)) throw error;
}

/** Skips the blobs that an earlier attempt stored. */
export async function copyBlobs(sqlite: Connection, from: Blobs, store: Store): Promise<void> {
  const staged: StagedBlob[] = [];
  const keep = (): Promise<void> => store.write(async () => {}, { blobs: staged.splice(0), tenant: null });
  const stored = store.db.selectFrom("blob_objects").select("name").where("state", "=", "stored");
  for (const use of usesIn(sqlite)) {
    if (await stored.where("blob", "=", use.blob).executeTakeFirst()) continue;
    const blob = await store.blobs.stage(from.read(use.blob)).catch(unlessMissing);
    if (blob?.hash !== use.blob) throw damaged(use);
    staged.push(blob);
    if (staged.length === BATCH_BLOBS || staged.reduce((sum, { bytes }) => sum + bytes, 0) > BATCH_BYTES) await keep();
  }
  await keep();
}

async function hashOf(blobs: Blobs, blob: string): Promise<string> {
  const hash = createHash("sha256");
  for await (const chunk of blobs.read(blob)) hash.update(chunk);
  return hash.digest("hex");
}

/** Reads every blob back. Resolves to their number. `areCopies` is false when the data folder had them there too. */
export async function verifyBlobs(sqlite: Connection, { db, blobs }: Store, areCopies: boolean): Promise<number> {
  const uses = usesIn(sqlite);
  let count = 0;
  const verify = async (): Promise<void> => {
    for (const use of uses) {
      count++;
      if ((await hashOf(blobs, use.blob).catch(unlessMissing)) === use.blob) continue;
      if (!areCopies) throw damaged(use);
      await db.updateTable("blob_objects").set({ state: "doomed", due_at: 0 }).where("blob", "=", use.blob).execute();
      throw new ThreadboxError("setup_failed", `The copy of ${use.name} differs from the original. Run this again.`);
    }
  };
  for (const result of await Promise.allSettled(Array.from({ length: READS_AT_ONCE }, verify))) {
    if (result.status === "rejected") throw result.reason;
  }
  // The folder may have lost a file since an earlier attempt.
  await sql`INSERT INTO released_blobs (blob) SELECT blob FROM blob_objects EXCEPT SELECT blob FROM (${sql.raw(USES)}) uses`.execute(
    db,
  );
  return count;
}
