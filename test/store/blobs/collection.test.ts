// Two stores on one database stand for two replicas. Each test holds one of them still at the worst moment.
import { expect, test } from "vitest";
import { Bucket } from "../../../src/store/blobs/s3/bucket.js";
import { temporaryFolder } from "../../support/folders.js";
import { s3ForFile } from "../../support/s3.js";
import { addFile, deleteFile, holdNext, passMinutes, storeForTest, textOf } from "./stores.js";

const s3 = s3ForFile();

async function twoReplicas() {
  const [folder, blobUrl] = [temporaryFolder(), s3.newUrl()];
  const [writer, collector] = [await storeForTest(folder, { blobUrl }), await storeForTest(folder, { blobUrl })];
  /** Leaves "text" without a reference, and due to be collected. */
  async function leaveGarbage(): Promise<void> {
    await deleteFile(writer, await addFile(writer, "text"));
    await collector.tidy();
    await passMinutes(writer, 61);
  }
  return { writer, collector, leaveGarbage, place: Bucket.prototype, objects: () => s3.blobsAt(blobUrl) };
}

test("an object goes an hour after its last reference, and not before", async () => {
  const { writer, collector, objects } = await twoReplicas();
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

test("a deletion that arrives late spares the same bytes, stored meanwhile", async () => {
  const { writer, collector, leaveGarbage, place, objects } = await twoReplicas();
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
  const { writer, collector, leaveGarbage, place, objects } = await twoReplicas();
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
    const { writer, collector, place, objects } = await twoReplicas();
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
  const { writer, objects } = await twoReplicas();
  const file = await addFile(writer, "text");
  for (const text of ["text", "other"]) {
    await expect(addFile(writer, text, () => Promise.reject(new Error("refused")))).rejects.toThrow("refused");
  }
  expect(await objects()).toEqual([expect.stringContaining(file.blob)]);
});
