// Two stores on one database stand for two replicas. Each test holds one of them still at the worst moment.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { FolderPlace } from "../../../src/store/blobs/folder-place.js";
import { BucketPlace } from "../../../src/store/blobs/s3/bucket-place.js";
import { postgresForFile } from "../../support/database.js";
import { temporaryFolder } from "../../support/folders.js";
import { s3ForFile } from "../../support/s3.js";
import { addFile, deleteFile, holdNext, passMinutes, storeForTest, textOf } from "./stores.js";

const s3 = s3ForFile();
const postgres = postgresForFile();

async function twoReplicas(database: string, where: string) {
  const folder = temporaryFolder();
  const blobUrl = where === "S3" ? s3.newUrl() : undefined;
  const options = { blobUrl, databaseUrl: database === "PostgreSQL" ? postgres.createDatabase() : undefined };
  const [writer, collector] = [await storeForTest(folder, options), await storeForTest(folder, options)];
  const inFolder = async () =>
    readdirSync(join(folder, "objects"), { recursive: true, encoding: "utf8" }).filter((name) =>
      /[0-9a-f]{64}/.test(name),
    );
  /** Leaves "text" without a reference, for the next `tidy` to collect. */
  async function leaveGarbage(): Promise<void> {
    await deleteFile(writer, await addFile(writer, "text"));
    if (!blobUrl) return;
    await collector.tidy();
    await passMinutes(writer, 61);
  }
  const place = blobUrl ? BucketPlace.prototype : FolderPlace.prototype;
  return { writer, collector, leaveGarbage, place, objects: blobUrl ? () => s3.blobsAt(blobUrl) : inFolder };
}

test("an object in S3 goes an hour after its last reference, and not before", async () => {
  const { writer, collector, objects } = await twoReplicas("PostgreSQL", "S3");
  const [first, second] = [await addFile(writer, "text"), await addFile(writer, "text")];
  for (const [file, minutes, left] of [
    [first, 61, 1],
    [second, 59, 1],
    [second, 2, 0],
  ] as const) {
    await deleteFile(writer, file);
    await collector.tidy();
    await passMinutes(writer, minutes);
    await collector.tidy();
    expect(await objects()).toHaveLength(left);
  }
  expect(await writer.db.selectFrom("blob_objects").selectAll().execute()).toEqual([]);
});

describe.each([
  ["SQLite", "S3"],
  ["PostgreSQL", "S3"],
  ["PostgreSQL", "a folder"],
])("on %s with %s", (database, where) => {
  test("a deletion that arrives late spares the same bytes, stored meanwhile", async () => {
    const { writer, collector, leaveGarbage, place, objects } = await twoReplicas(database, where);
    await leaveGarbage();
    const deletion = holdNext(place, "remove", "before");
    const collecting = collector.tidy();
    await deletion.reached;
    const file = await addFile(writer, "text");
    deletion.release();
    await collecting;
    expect(await textOf(collector, file)).toBe("text");
    expect(await objects()).toHaveLength(1);
  });

  test("a writer that counted on an object which is then collected uploads it again", async () => {
    const { writer, collector, leaveGarbage, place, objects } = await twoReplicas(database, where);
    await leaveGarbage();
    const check = holdNext(place, "has", "after");
    const adding = addFile(writer, "text");
    await check.reached;
    await collector.tidy();
    expect(await objects()).toEqual([]);
    check.release();
    expect(await textOf(collector, await adding)).toBe("text");
  });

  test.each(["before", "after"] as const)(
    "the upload of a writer that stopped %s it leaves nothing behind",
    async (when) => {
      const { writer, collector, place, objects } = await twoReplicas(database, where);
      const upload = holdNext(place, "put", when);
      const adding = addFile(writer, "text");
      await upload.reached;
      await collector.tidy();
      expect(await objects()).toHaveLength(when === "after" ? 1 : 0);
      await passMinutes(writer, 61);
      await collector.tidy();
      expect(await objects()).toEqual([]);
      // It was only frozen, and not dead.
      upload.release();
      expect(await textOf(collector, await adding)).toBe("text");
      expect(await objects()).toHaveLength(1);
    },
  );

  test("a write that fails takes its uploads with it, and no one else's", async () => {
    const { writer, objects } = await twoReplicas(database, where);
    const file = await addFile(writer, "text");
    for (const text of ["text", "other"]) {
      await expect(addFile(writer, text, () => Promise.reject(new Error("refused")))).rejects.toThrow("refused");
    }
    expect(await objects()).toEqual([expect.stringContaining(file.blob)]);
  });
});

test.each(["S3", "a folder"])(
  "an object in %s outlasts a collection while its new reference is uncommitted",
  async (where) => {
    const { writer, collector, leaveGarbage, objects } = await twoReplicas("PostgreSQL", where);
    await leaveGarbage();
    const file = await addFile(writer, "text", () => collector.tidy());
    await collector.tidy();
    expect(await textOf(collector, file)).toBe("text");
    expect(await objects()).toHaveLength(1);
  },
);

test("writers and collectors that race over the same few blobs never lose one, and leave none", async () => {
  const { writer, collector, objects } = await twoReplicas("PostgreSQL", "a folder");
  const race = async (store: typeof writer, seed: number): Promise<void> => {
    for (let round = 0; round < 25; round++) {
      const text = `text ${(round * seed) % 2}`;
      const file = await addFile(store, text, undefined, `tenant-${seed}`);
      await store.collectBlobs();
      expect(await textOf(store, file)).toBe(text);
      await deleteFile(store, file);
      await store.collectBlobs();
    }
  };
  await Promise.all([race(writer, 1), race(writer, 2), race(collector, 3), race(collector, 4)]);
  await collector.tidy();
  expect(await objects()).toEqual([]);
});

test("replicas without a bucket are refused a data folder that they do not share", async () => {
  const databaseUrl = postgres.createDatabase();
  await storeForTest(temporaryFolder(), { databaseUrl });
  await expect(storeForTest(temporaryFolder(), { databaseUrl })).rejects.toThrow(/the same --data-dir/);
});
