// The table of objects, by which blobs come and go safely with no lock that all writers share.
//
// Every upload gets a name of its own, and a row before its first byte. A transaction that refers to an object locks
// its row. The collector dooms only a row that it has locked, and a doomed row is never used again. So a deletion,
// however late it arrives, cannot hit bytes that anything refers to.

import { batches } from "../batches.js";
import { newId } from "../ids.js";
import { type Database, now, type Tables } from "../schema.js";
import { BLOBS_AT_A_TIME, type BlobHost, referencedAmong, type StagedBlob } from "./blobs.js";

/** How long a write may take from the start of its uploads to its commit, before they are taken for a dead one's. */
export const UPLOAD_SECONDS = 3600;

export type BlobObject = Pick<Tables["blob_objects"], "name" | "blob" | "bytes">;

const COLUMNS = ["name", "blob", "bytes"] as const;
const namesOf = (objects: BlobObject[]): string[] => objects.map(({ name }) => name);

/** The stored objects of these blobs. Writers that upload the same bytes at once make several of one. */
export async function findObjects({ db }: BlobHost, hashes: string[]): Promise<BlobObject[]> {
  const stored = db.selectFrom("blob_objects").select(COLUMNS).where("state", "=", "stored");
  const found = [];
  for (const batch of batches(hashes)) found.push(...(await stored.where("blob", "in", batch).execute()));
  return found;
}

export function objectFor({ hash, bytes }: StagedBlob): BlobObject {
  return { name: `${hash}.${newId("", 12).toLowerCase()}`, blob: hash, bytes };
}

export async function announce({ db }: BlobHost, objects: BlobObject[]): Promise<void> {
  const rows = objects.map((object) => ({ ...object, state: "uploading" as const, due_at: now() + UPLOAD_SECONDS }));
  for (const batch of batches(rows)) await db.insertInto("blob_objects").values(batch).execute();
}

/** Keeps the collector from these objects until the transaction `db` ends. False if it has doomed one already. */
export async function hold(
  host: BlobHost,
  db: Database,
  reused: BlobObject[],
  uploaded: BlobObject[],
): Promise<boolean> {
  for (const names of batches(namesOf(reused))) {
    const rows = db.selectFrom("blob_objects").select("name").where("name", "in", names).where("state", "=", "stored");
    if ((await (host.hasOneWriter ? rows : rows.forKeyShare()).execute()).length < names.length) return false;
  }
  for (const names of batches(namesOf(uploaded))) {
    const stored = db.updateTable("blob_objects").set({ state: "stored", due_at: null }).where("name", "in", names);
    if ((await stored.where("state", "=", "uploading").returning("name").execute()).length < names.length) return false;
  }
  return true;
}

/** Dooms the uploads of a write that failed. If it was committed after all, they are stored, and this spares them. */
export async function abandon({ db }: BlobHost, uploads: BlobObject[]): Promise<BlobObject[]> {
  const doomed = [];
  for (const batch of batches(uploads)) {
    const rows = batch.map((object) => ({ ...object, state: "doomed" as const, due_at: now() }));
    // A row has gone if its upload was so slow that it was collected before it arrived.
    const query = db
      .insertInto("blob_objects")
      .values(rows)
      .onConflict((row) =>
        row.column("name").doUpdateSet({ state: "doomed", due_at: now() }).where("blob_objects.state", "!=", "stored"),
      );
    doomed.push(...(await query.returning(COLUMNS).execute()));
  }
  return doomed;
}

/** Sets a time to look at each blob that has lost a reference. */
export async function scheduleReleased(host: BlobHost, dueAt: number): Promise<void> {
  for (;;) {
    const rows = await host.db.selectFrom("released_blobs").select("blob").limit(BLOBS_AT_A_TIME).execute();
    if (rows.length === 0) return;
    const hashes = rows.map(({ blob }) => blob);
    await host.db.transaction().execute(async (db) => {
      await db.deleteFrom("released_blobs").where("blob", "in", hashes).execute();
      const stored = db
        .selectFrom("blob_objects")
        .select("name")
        .where("blob", "in", hashes)
        .where("state", "=", "stored");
      // In one order, or two collectors could each wait for the other.
      const names = host.hasOneWriter ? stored : stored.orderBy("name").forNoKeyUpdate();
      await db.updateTable("blob_objects").set({ due_at: dueAt }).where("name", "in", names).execute();
    });
  }
}

/** Looks at a batch of the objects that are due, and returns those that must go. Undefined if none was due. */
export async function doomDue(host: BlobHost): Promise<BlobObject[] | undefined> {
  const dueIn = (db: Database) => db.selectFrom("blob_objects").selectAll().where("due_at", "<=", now());
  if (!(await dueIn(host.db).limit(1).executeTakeFirst())) return undefined;
  return host.db.transaction().execute(async (db) => {
    const batch = dueIn(db).limit(BLOBS_AT_A_TIME);
    const due = await (host.hasOneWriter ? batch : batch.forUpdate().skipLocked()).execute();
    if (due.length === 0) return undefined;
    // A statement after the locks, so it sees the rows of every writer that held one.
    const referenced = await referencedAmong(
      db,
      due.map(({ blob }) => blob),
    );
    const needed = due.filter(({ state, blob }) => state === "stored" && referenced.has(blob));
    const doomed = due.filter((object) => !needed.includes(object));
    const rows = db.updateTable("blob_objects");
    if (needed.length > 0) await rows.set({ due_at: null }).where("name", "in", namesOf(needed)).execute();
    if (doomed.length > 0) await rows.set({ state: "doomed" }).where("name", "in", namesOf(doomed)).execute();
    return doomed;
  });
}

export async function forget({ db }: BlobHost, removed: BlobObject[]): Promise<void> {
  for (const names of batches(namesOf(removed)))
    await db.deleteFrom("blob_objects").where("name", "in", names).execute();
}
