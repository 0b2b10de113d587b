import { createHash } from "node:crypto";
import { Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { DeleteObjectCommand } from "@aws-sdk/client-s3";
import { expect, test, vi } from "vitest";
import { GRACE_MS } from "../../../src/sandbox/sandbox.js";
import type { Thread } from "../../support/client.js";
import { BUCKET, s3ForFile } from "../../support/s3.js";
import { type Server, serverForTest } from "../../support/server.js";

const s3 = s3ForFile();
const PLOT = "import matplotlib.pyplot as plt; plt.plot([1, 2]); plt.show()";

function evict({ service }: Server, { id }: Thread): Promise<void> {
  return service.interpreter.evict({ tenant: "default", id });
}

test("a time without S3 is a 503 for what needs it, and costs no file and no variable", async () => {
  const server = await serverForTest({ blobUrl: s3.newUrl() });
  const { client } = server;
  const [saved, withFile, writing, plotting, idle] = ["a", "b", "c", "d", "e"].map((id) => client.thread(id)) as [
    Thread,
    Thread,
    Thread,
    Thread,
    Thread,
  ];
  const refusal = ({ path }: Thread, code: string, more = {}) =>
    client.refusal("POST", `${path}/executions`, { code, ...more }, { "idempotency-key": code });
  const upload = await client.upload("given.txt", "given");
  for (const thread of [saved, withFile, writing, plotting, idle]) await thread.run("x = 41");
  await withFile.run("open('old.txt', 'w').write('old')");
  await Promise.all([evict(server, saved), evict(server, withFile)]);

  await s3.stop();
  const away = { status: 503, message: expect.stringContaining("cannot be reached. Try again.") };
  const ran = { status: 503, message: expect.stringContaining("The cell ran") };
  await Promise.all([
    expect(refusal(saved, "x = 0")).resolves.toMatchObject(away),
    expect(refusal(withFile, "x = 0")).resolves.toMatchObject(away),
    expect(refusal(writing, "x += 1; open('first.txt', 'w').write('1')")).resolves.toMatchObject(ran),
    expect(refusal(plotting, PLOT)).resolves.toMatchObject(ran),
    expect(refusal(idle, "x = 0", { file_ids: [upload] })).resolves.toMatchObject(away),
    expect(client.refusal("GET", `/files/${upload}/content`)).resolves.toMatchObject(away),
    expect(client.upload("new.txt", "new")).rejects.toThrow(/cannot be reached/),
  ]);
  const store = await client.call("POST", "/vector_stores", { file_ids: [upload] });
  await Promise.all([
    // Without a key, a client that repeated it would run it twice.
    expect(
      client.refusal("POST", `${writing.path}/executions`, { code: "open('second.txt', 'w').write('2')" }),
    ).resolves.toMatchObject({ code: "outcome_unknown" }),
    ...[idle, writing].map((thread) => expect(evict(server, thread)).rejects.toMatchObject({ code: "unavailable" })),
  ]);
  expect(await idle.run("import os; x, os.listdir()")).toMatchObject({ logs: "(41, [])", variables: "kept" });

  await s3.start();
  expect(await writing.run("x")).toMatchObject({ logs: "42", paths: ["/mnt/data/first.txt", "/mnt/data/second.txt"] });
  await evict(server, idle);
  for (const thread of [saved, idle])
    expect(await thread.run("x")).toMatchObject({ logs: "41", variables: "restored" });
  expect((await withFile.run("x, open('old.txt').read()")).logs).toBe("(41, 'old')");
  await expect
    .poll(async () => (await client.call("GET", `/vector_stores/${store.id}`)).file_counts)
    .toMatchObject({ completed: 1 });
});

test("only what has really gone from the bucket is named as lost", async () => {
  const blobUrl = s3.newUrl();
  const server = await serverForTest({ blobUrl });
  const thread = server.client.thread("a");
  await thread.run("x = 1; open('gone.txt', 'w').write('gone'); open('kept.txt', 'w').write('kept')");
  await evict(server, thread);
  const kept = createHash("sha256").update("kept").digest("hex");
  for (const Key of await s3.blobsAt(blobUrl)) {
    if (!Key.includes(kept)) await s3.client.send(new DeleteObjectCommand({ Bucket: BUCKET, Key }));
  }
  const step = await thread.run("import os; os.listdir()");
  expect(step).toMatchObject({ variables: "lost", lost_variables: ["x"] });
  expect(step.logs).toMatch(/gone.txt" could not be put back: Its stored bytes are missing.*\['kept.txt'\]/s);
});

test("the time that an image takes to upload does not count against its sandbox", async () => {
  const server = await serverForTest({ blobUrl: s3.newUrl() });
  const thread = server.client.thread("a");
  await thread.run(`x = 1; ${PLOT}; import io, IPython; png = io.BytesIO(); plt.savefig(png)`);
  const { blobs } = server.service.store;
  const keep = blobs.keep.bind(blobs);
  vi.spyOn(blobs, "keep").mockImplementationOnce((...args) => sleep(3000 + GRACE_MS + 500).then(() => keep(...args)));
  const step = await thread.run("IPython.display.Image(png.getvalue())", { timeout_seconds: 3 });
  expect(step).toMatchObject({ kinds: ["image"], variables: "kept" });
});

test("saved variables in a data folder outlast a failure to read them", async () => {
  const server = await serverForTest();
  const thread = server.client.thread("a");
  await thread.run("x = 1");
  await evict(server, thread);
  const { blobs } = server.service.store;
  vi.spyOn(blobs, "open").mockRejectedValueOnce(Object.assign(new Error("i/o error"), { code: "EIO" }));
  expect(await server.client.refusal("POST", `${thread.path}/executions`, { code: "x" })).toMatchObject({
    status: 503,
  });
  expect(await thread.run("x")).toMatchObject({ logs: "1", variables: "restored" });
});

test("a download whose source fails midway is cut off, and not ended", async () => {
  const { client, service } = await serverForTest();
  const id = await client.upload("a.txt", "the whole text");
  async function* half(): AsyncGenerator<Buffer> {
    yield Buffer.from("the wh");
    await sleep(200);
    throw new Error("away");
  }
  vi.spyOn(service.store.blobs, "open").mockResolvedValueOnce(Readable.from(half()));
  await expect(client.download(id)).rejects.toThrow(/terminated|fetch failed/);
});
