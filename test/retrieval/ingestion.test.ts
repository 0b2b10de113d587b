import { expect, test } from "vitest";
import { MiB } from "../../src/sizes.js";
import type { Client } from "../support/client.js";
import { startServeCommand } from "../support/command.js";
import { temporaryFolder } from "../support/folders.js";
import { serverForTest } from "../support/server.js";
import { libraryOf, sdkOf } from "./library.js";

/** Starts a batch that cannot finish, because a cell holds the only sandbox until it is interrupted. */
async function stalledBatch(client: Client) {
  const busy = client.thread("busy");
  const cell = busy.run("import time; time.sleep(170)").catch(() => {});
  await expect.poll(() => busy.state()).toBe("running");
  const { vectorStores } = sdkOf(client);
  const { id } = await vectorStores.create({});
  const file_ids = [await client.upload("a.txt", "wombat one"), await client.upload("b.txt", "wombat two")];
  const batch = await vectorStores.fileBatches.create(id, { file_ids });
  expect(batch.status).toBe("in_progress");
  const release = () => Promise.all([client.call("POST", `${busy.path}/interrupt`), cell]);
  return { id, batch, file_ids, release };
}

test.each(["SIGTERM", "SIGKILL"] as const)(
  "files that were being read at a %s are read after the restart",
  async (signal) => {
    const dataDir = temporaryFolder();
    const first = await startServeCommand(dataDir, ["--max-sandboxes", "1"]);
    const { id, batch } = await stalledBatch(first.client);
    first.child.kill(signal);
    await first.ended;
    const { vectorStores } = sdkOf(await serverForTest({ dataDir }));
    expect((await vectorStores.fileBatches.poll(id, batch.id)).file_counts).toMatchObject({ completed: 2, total: 2 });
    expect((await vectorStores.search(id, { query: "wombat" })).data).toHaveLength(2);
  },
);

test("a cancelled batch's files stay unread, and one can be added again", async () => {
  const server = await serverForTest({ maxSandboxes: 1 });
  const { vectorStores } = sdkOf(server);
  const { id, batch, file_ids, release } = await stalledBatch(server.client);
  const cancelled = await vectorStores.fileBatches.cancel(batch.id, { vector_store_id: id });
  expect(cancelled).toMatchObject({ status: "cancelled", file_counts: { cancelled: 2, in_progress: 0 } });
  await release();
  expect((await vectorStores.files.createAndPoll(id, { file_id: String(file_ids[0]) })).status).toBe("completed");
  expect((await vectorStores.search(id, { query: "wombat" })).data).toMatchObject([{ filename: "a.txt" }]);
  expect(server.log.filter(({ msg }) => msg === "fault")).toEqual([]);
});

test("a file that cannot fit in a sandbox fails alone, and files that fit one at a time are all read", async () => {
  const server = await serverForTest({ storage: MiB });
  const small = "word ".repeat(80_000);
  const library = await libraryOf(server.client, { big: small.repeat(3), a: small, b: small, c: small });
  expect(library.batch.file_counts).toMatchObject({ completed: 3, failed: 1 });
  expect((await library.entry("big")).last_error?.message).toContain("--storage");
});
