import { ThreadboxError } from "../../errors.js";
import { newId } from "../ids.js";
import type { Tables } from "../schema.js";
import type { BlobHost, Blobs } from "./blobs.js";
import { FolderBlobs } from "./folder-blobs.js";
import { FolderPlace } from "./folder-place.js";
import { ObjectBlobs } from "./object-blobs.js";
import type { Place } from "./place.js";

export interface BlobOptions {
  /** Such as s3://bucket/prefix. Without it, blobs are files in the data folder. */
  blobUrl?: string;
  /** For a command that touches no blob, and so need not be told where they are. */
  skipsBlobs?: boolean;
}

function readPlace({ db }: BlobHost): Promise<Tables["blob_place"] | undefined> {
  return db.selectFrom("blob_place").selectAll().executeTakeFirst();
}

function elsewhere(kept: string, given: string): ThreadboxError {
  const advice = "Give every process the same --blob-url, or without one the same --data-dir.";
  return new ThreadboxError(
    "setup_failed",
    `This database's files were stored in ${kept}, and are not in ${given}. ${advice}`,
  );
}

/** Returns the new object's name. */
async function putEmpty(host: BlobHost, place: Place): Promise<string> {
  const name = `threadbox-${newId().toLowerCase()}`;
  const staging = new FolderBlobs(host);
  const empty = await staging.stage([]);
  await place.put(name, empty).finally(() => staging.discard(empty));
  return name;
}

/** Tries what the store will do, so that a wrong bucket or key shows now and not at some cell. */
async function tryPlace(host: BlobHost, place: Place): Promise<void> {
  try {
    const name = await putEmpty(host, place);
    await place.remove(name, 0);
    // Without leave to list the bucket, S3 answers 403 for an absent object, and a loss would look like an outage.
    (await place.open(name, 0))?.destroy();
  } catch (cause) {
    throw new ThreadboxError(
      "setup_failed",
      `Files cannot be stored in ${place.description}: ${place.diagnose(cause)}`,
      { cause },
    );
  }
}

/** Marks a new store's place with an object, so that it is known under any address, and after it has been copied. */
async function markPlace(host: BlobHost, place: Place): Promise<Tables["blob_place"]> {
  const { db } = host;
  const inFolder =
    (await db.selectFrom("files").select("blob").limit(1).executeTakeFirst()) ??
    (await db
      .selectFrom("workspace_entries")
      .select("blob")
      .where("blob", "is not", null)
      .limit(1)
      .executeTakeFirst()) ??
    (await db.selectFrom("threads").select("key").where("snapshot", "is not", null).limit(1).executeTakeFirst());
  if (inFolder && !(await readPlace(host))) {
    const problem = `This data folder holds its own files, and they are not in ${place.description}.`;
    throw new ThreadboxError("setup_failed", `${problem} Leave out --blob-url, or move it with threadbox migrate.`);
  }
  const marker = await putEmpty(host, place);
  const row = { slot: 1, marker, description: place.description };
  await db
    .insertInto("blob_place")
    .values(row)
    .onConflict((conflict) => conflict.doNothing())
    .execute();
  await host.flush();
  // Another replica may have been first.
  const first = (await readPlace(host)) ?? row;
  if (first.marker !== marker) await place.remove(marker, 0);
  return first;
}

/** Refuses a place other than the one that the store was written with: every file would seem lost. */
export async function openBlobs(host: BlobHost, { blobUrl, skipsBlobs }: BlobOptions): Promise<Blobs> {
  if (skipsBlobs) return new FolderBlobs(host);
  const known = await readPlace(host);
  if (!blobUrl && host.hasOneWriter) {
    if (known) throw elsewhere(known.description, "the data folder");
    return new FolderBlobs(host);
  }
  // The SDK takes a while to load, so only a bucket's users wait for it.
  const place = blobUrl
    ? await (await import("./s3/bucket-place.js")).BucketPlace.at(blobUrl)
    : new FolderPlace(host.folder);
  await tryPlace(host, place);
  const { marker, description } = known ?? (await markPlace(host, place));
  if (!(await place.has(marker))) throw elsewhere(description, place.description);
  return new ObjectBlobs(host, place, marker);
}
