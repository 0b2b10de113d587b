import { randomBytes } from "node:crypto";
import { expect, onTestFinished, test } from "vitest";
import { SmallDisk } from "../../../bench/soak/small-disk.js";
import { MiB } from "../../../src/sizes.js";
import type { Json } from "../../support/client.js";
import { sharedEngine } from "../../support/engine.js";
import { clientOf, serviceForTest, startLongCell } from "./scene.js";

const FULL = { status: 507, code: "storage_full", message: expect.stringContaining("is full") };

/** A service on a small disk, with a thread that has a variable and a file. */
async function onSmallDisk() {
  const engine = await sharedEngine();
  const disk = await SmallDisk.mount(32 * MiB);
  onTestFinished(() => disk.close());
  const flags = ["--data-dir", disk.folder, "--pool", "0"];
  const service = await serviceForTest({ engine, dockerHost: engine.address, flags, prefix: disk.prefix });
  const client = clientOf(service);
  const thread = client.thread("work");
  const first = await thread.run("mark = 1\nopen('early.txt', 'w').write('early')");

  async function expectNothingCorrupted(): Promise<void> {
    const steps = await clientOf(service).thread("work").steps();
    expect(steps[0]).toEqual(first.step);
    expect(steps.filter(({ status }: Json) => status === "in_progress")).toEqual([]);
    expect(String(await clientOf(service).download(first.files[0]?.id ?? ""))).toBe("early");
    await service.stop();
    expect([disk.damage(), await service.containers()]).toEqual([[], []]);
  }
  return { disk, service, client, thread, expectNothingCorrupted };
}

function formWith(bytes: number): FormData {
  const form = new FormData();
  form.set("purpose", "assistants");
  form.set("file", new Blob([randomBytes(bytes)]), "large.bin");
  return form;
}

test("on a full disk cells and uploads are refused, reading works, and all goes on once there is room", async () => {
  const { disk, client, thread, expectNothingCorrupted } = await onSmallDisk();
  disk.fill();
  expect(await client.refusal("POST", `${thread.path}/executions`, { code: "mark = 2" })).toMatchObject(FULL);
  expect(await client.refusal("POST", "/threads/new/executions", { code: "1" })).toMatchObject(FULL);
  expect(await client.refusal("POST", "/files", formWith(MiB))).toMatchObject(FULL);
  expect(await thread.files()).toMatchObject([{ path: "/mnt/data/early.txt" }]);
  disk.free();
  expect(await thread.run("mark")).toMatchObject({ logs: "1", variables: "kept" });
  await expectNothingCorrupted();
});

test("a full disk makes the service unready, though it is still healthy", async () => {
  const { disk, service } = await onSmallDisk();
  const statuses = () =>
    Promise.all(["healthz", "readyz"].map(async (path) => (await fetch(`${service.url}/${path}`)).status));
  expect(await statuses()).toEqual([200, 200]);
  disk.fill();
  expect(await statuses()).toEqual([200, 503]);
  expect(await (await fetch(`${service.url}/readyz`)).text()).toContain("is full");
  disk.free();
  expect(await statuses()).toEqual([200, 200]);
});

test("a file that does not fit fails its step, and is stored with the next one", async () => {
  const { disk, client, thread, expectNothingCorrupted } = await onSmallDisk();
  disk.fill(MiB);
  const failed = await thread.run("mark = 2\nopen('large.bin', 'wb').write(b'x' * (4 << 20))");
  expect(failed).toMatchObject({ status: "failed", files: [], logs: expect.stringContaining("is full") });
  disk.free();
  const next = await thread.run("mark");
  expect(next).toMatchObject({ logs: "2", paths: ["/mnt/data/large.bin"] });
  expect((await client.download(next.files[0]?.id ?? "")).equals(Buffer.alloc(4 * MiB, "x"))).toBe(true);
  await expectNothingCorrupted();
});

test("a step that could not be finished on a full disk is failed once there is room", async () => {
  const { disk, client, thread, expectNothingCorrupted } = await onSmallDisk();
  const { rest } = await startLongCell(client, thread.id, "mark = 2");
  disk.fill();
  await client.call("POST", `${thread.path}/interrupt`);
  expect(await rest).toContain("storage_full");
  disk.free();
  await expect
    .poll(async () => (await thread.steps())[1])
    .toMatchObject({ status: "failed", last_error: { message: expect.stringContaining("is full") } });
  expect(await thread.run("mark")).toMatchObject({ logs: "2", variables: "kept" });
  await expectNothingCorrupted();
});

test("variables that cannot be saved on a full disk are reported lost", async () => {
  const { disk, service, expectNothingCorrupted } = await onSmallDisk();
  disk.fill();
  await service.stop();
  disk.free();
  await service.start();
  const next = await clientOf(service).thread("work").run("open('early.txt').read()");
  expect(next).toMatchObject({ variables: "lost", lost_variables: ["mark"], logs: expect.stringMatching(/'early'$/) });
  await expectNothingCorrupted();
});

test("deleting a file or a thread through the API mends a full disk, time after time", async () => {
  const { disk, client, thread, expectNothingCorrupted } = await onSmallDisk();
  const { id } = await client.call("POST", "/files", formWith(8 * MiB));
  await client.thread("large").run("import os\nopen('large.bin', 'wb').write(os.urandom(8 << 20))");
  for (const path of [`/files/${id}`, "/threads/large"]) {
    await expect.poll(() => disk.sizeOf("threadbox.db-reserve")).toBe(MiB);
    disk.fill();
    expect(await client.refusal("POST", `${thread.path}/executions`, { code: "mark" })).toMatchObject(FULL);
    await client.call("DELETE", path);
    expect((await thread.run("mark")).logs).toBe("1");
  }
  await expectNothingCorrupted();
});
