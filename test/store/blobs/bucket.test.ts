import { createHash, randomBytes } from "node:crypto";
import { buffer } from "node:stream/consumers";
import {
  CopyObjectCommand,
  DeleteObjectCommand,
  ListMultipartUploadsCommand,
  ListObjectsV2Command,
} from "@aws-sdk/client-s3";
import { beforeEach, describe, expect, onTestFinished, test } from "vitest";
import { KiB, MiB } from "../../../src/sizes.js";
import { BlobOutage, MissingBlob } from "../../../src/store/blobs/blobs.js";
import { Store } from "../../../src/store/store.js";
import { runCommand } from "../../support/command.js";
import { blobsIn, temporaryFolder } from "../../support/folders.js";
import { startRelay } from "../../support/relay.js";
import { awsVariables, BUCKET, s3ForFile, useVariables } from "../../support/s3.js";
import { addFile, passMinutes, storeForTest, textOf } from "./stores.js";

const s3 = s3ForFile();
beforeEach(() => useVariables(s3.env));

async function storeBehindRelay() {
  const relay = await startRelay(Number(new URL(s3.endpoint).port));
  onTestFinished(relay.close);
  useVariables(awsVariables(`http://127.0.0.1:${relay.port}`));
  const [folder, blobUrl] = [temporaryFolder(), s3.newUrl()];
  /** Cuts the line each time that so many more bytes have gone one way. Counts the cuts. */
  const cutEvery = (bytes: number, direction: "up" | "down", times = Number.POSITIVE_INFINITY) => {
    const seen = { bytes: 0, cuts: 0 };
    relay.alter = (chunk, way) => {
      if (way === direction) seen.bytes += chunk.length;
      if (seen.bytes < bytes * (seen.cuts + 1) || seen.cuts >= times) return chunk;
      seen.cuts++;
      return "cut";
    };
    return seen;
  };
  return { relay, cutEvery, folder, blobUrl, store: await storeForTest(folder, { blobUrl }) };
}

describe("transfers", () => {
  test.each(["", "some text"])("%j is stored once, in the bucket alone", async (text) => {
    const { store, folder, blobUrl } = await storeBehindRelay();
    await addFile(store, text);
    expect(await textOf(store, await addFile(store, text))).toBe(text);
    expect(await s3.blobsAt(blobUrl)).toHaveLength(1);
    expect(blobsIn(folder)).toEqual([]);
  });

  test("a large blob goes up in parts and comes down whole, though the line breaks both ways", async () => {
    const { store, cutEvery } = await storeBehindRelay();
    const up = cutEvery(66 * MiB, "up", 1);
    const file = await addFile(store, Array(10).fill(randomBytes(7 * MiB + 1)));
    expect(up.cuts).toBe(1);
    expect(up.bytes).toBeLessThan(80 * MiB);
    const down = cutEvery(11 * MiB, "down");
    const hash = createHash("sha256");
    for await (const chunk of store.blobs.read(file.blob)) hash.update(chunk);
    expect(hash.digest("hex")).toBe(file.blob);
    expect(down.cuts).toBeGreaterThan(5);
  });

  test("the parts of an upload that was never completed are removed", async () => {
    const { store, relay, blobUrl } = await storeBehindRelay();
    const list = new ListMultipartUploadsCommand({ Bucket: BUCKET, Prefix: new URL(blobUrl).pathname.slice(1) });
    relay.alter = (chunk) => (chunk.includes("partNumber=1") ? "cut" : chunk);
    await expect(addFile(store, Array(65).fill(Buffer.alloc(MiB)))).rejects.toThrow(BlobOutage);
    expect((await s3.client.send(list)).Uploads).toHaveLength(1);
    await passMinutes(store, 61);
    await store.tidy();
    expect((await s3.client.send(list)).Uploads ?? []).toEqual([]);
  });

  test("a download that cannot go on fails, and does not end short", async () => {
    const { store, relay } = await storeBehindRelay();
    const file = await addFile(store, [randomBytes(4 * MiB)]);
    let passed = 0;
    relay.alter = (chunk) => {
      passed += chunk.length;
      return passed > 512 * KiB ? "cut" : chunk;
    };
    await expect(buffer(await store.blobs.open(file.blob))).rejects.toThrow(BlobOutage);
  });

  test("bytes that change on the way up are refused", async () => {
    const { store, relay } = await storeBehindRelay();
    relay.alter = (chunk) => Buffer.from(chunk.toString("latin1").replace("right", "wrong"), "latin1");
    await expect(addFile(store, "the right bytes")).rejects.toThrow(BlobOutage);
    expect(await store.db.selectFrom("files").select("id").execute()).toEqual([]);
  });

  test("only an object that is absent from an intact bucket is missing, and storing its bytes again mends it", async () => {
    const { store, blobUrl } = await storeBehindRelay();
    const remove = (Key?: string) => s3.client.send(new DeleteObjectCommand({ Bucket: BUCKET, Key }));
    const file = await addFile(store, "text");
    await remove((await s3.blobsAt(blobUrl))[0]);
    await expect(textOf(store, file)).rejects.toThrow(MissingBlob);
    await addFile(store, "text");
    expect(await textOf(store, file)).toBe("text");
    for (const key of await keysAt(blobUrl)) await remove(key);
    await expect(textOf(store, file)).rejects.toThrow(BlobOutage);
  });
});

async function keysAt(blobUrl: string): Promise<string[]> {
  const list = new ListObjectsV2Command({ Bucket: BUCKET, Prefix: new URL(blobUrl).pathname.slice(1) });
  return ((await s3.client.send(list)).Contents ?? []).map(({ Key = "" }) => Key);
}

describe("at the start", () => {
  test.each([
    { says: /InvalidAccessKeyId.*Check AWS_ACCESS_KEY_ID/, env: { AWS_ACCESS_KEY_ID: "unknown" } },
    { says: /SignatureDoesNotMatch.*AWS_SECRET_ACCESS_KEY/, env: { AWS_SECRET_ACCESS_KEY: "wrong" } },
    { says: /AccessDenied.*must be allowed/, env: { AWS_ACCESS_KEY_ID: "made-up-reader" } },
    { says: /s3:\/\/absent\/a: .*The bucket must exist/, url: "s3://absent/a" },
    { says: /takes the form s3:\/\/bucket\/prefix/, url: "https://bucket/prefix" },
    { says: /^(?!.*hidden).*takes the form/, url: "s3://key:hidden@bucket" },
  ])("a wrong bucket or key is refused with $says", async ({ says, env = {}, url = s3.newUrl() }) => {
    useVariables(env as Record<string, string>);
    await expect(Store.open(temporaryFolder(), { blobUrl: url })).rejects.toThrow(says);
  });

  test("a store is refused any place but its own, which may be copied to another address", async () => {
    const [folder, blobUrl, other] = [temporaryFolder(), s3.newUrl(), s3.newUrl()];
    const file = await addFile(await storeForTest(folder, { blobUrl }), "text");
    await expect(Store.open(folder)).rejects.toThrow(`stored in ${blobUrl}, and are not in the data folder`);
    await expect(Store.open(folder, { blobUrl: other })).rejects.toThrow(
      `stored in ${blobUrl}, and are not in ${other}`,
    );
    expect(await runCommand(["keys", "list", "--data-dir", folder])).toMatchObject({ status: 0 });
    for (const key of await keysAt(blobUrl)) {
      const Key = key.replace(/^[^/]*/, new URL(other).pathname.slice(1));
      await s3.client.send(new CopyObjectCommand({ Bucket: BUCKET, Key, CopySource: `${BUCKET}/${key}` }));
    }
    expect(await textOf(await storeForTest(folder, { blobUrl: other }), file)).toBe("text");
  });

  test("a data folder that holds its own files is refused a bucket", async () => {
    const folder = temporaryFolder();
    await addFile(await storeForTest(folder), "text");
    await expect(Store.open(folder, { blobUrl: s3.newUrl() })).rejects.toThrow(
      /holds its own files.*threadbox migrate/,
    );
  });
});
