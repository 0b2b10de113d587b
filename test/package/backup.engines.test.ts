import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { findProgram, installPackages } from "../../src/setup/host.js";
import { terminalHost } from "../../src/setup/terminal-host.js";
import { libraryOf, sdkOf } from "../retrieval/library.js";
import { Client } from "../support/client.js";
import { temporaryFolder } from "../support/folders.js";
import { serverForTest } from "../support/server.js";
import { run, SLOW } from "./checkout.js";
import { section } from "./manual.js";

beforeAll(async () => {
  const host = terminalHost();
  const missing = ["rsync", "sqlite3"].filter((name) => !findProgram(host, name));
  if (missing.length > 0) await installPackages(host, missing, "The backup's commands are missing.");
}, SLOW.timeout);

test("the manual's commands back up a running service, and the copy serves what it held", async () => {
  // With one sandbox, each thread pushes the one before it out, and so saves its variables.
  const original = await serverForTest({ maxSandboxes: 1 });
  const client = await original.clientOf("acme");
  const library = await libraryOf(client, { "kettle.txt": "The kettle has a warranty." });
  const upload = await client.upload("sales.csv", "amount\n42\n");
  await client.thread("saved").run("answer = 42", { file_ids: [upload] });
  const busy = client.thread("busy");
  const { files } = await busy.run("kept = open('report.txt', 'w').write('done')");
  const running = busy.run("import time; time.sleep(3000)", { timeout_seconds: 3000 });
  await expect.poll(async () => (await busy.steps()).at(-1).status).toBe("in_progress");

  const BACKUP = join(temporaryFolder(), "backup");
  const commands = /```sh\n(.*?)```/s.exec(section("Backup"))?.[1] ?? "false";
  await run(original.dataDir, "sh", ["-ec", commands], { DATA: original.dataDir, BACKUP });
  await client.call("DELETE", "/threads/saved");
  await client.call("DELETE", `/files/${upload}`);
  await client.call("POST", `${busy.path}/interrupt`);
  await running;
  await original.close();

  const restored = new Client((await serverForTest({ dataDir: BACKUP })).url, client.key);
  expect(String(await restored.download(upload))).toBe("amount\n42\n");
  expect(String(await restored.download(files[0]?.id ?? ""))).toBe("done");
  const found = await sdkOf(restored).vectorStores.search(library.id, { query: "warranty" });
  expect(found.data).toMatchObject([{ filename: "kettle.txt" }]);
  expect(await restored.thread("saved").run("print(answer, open('sales.csv').read().split())")).toMatchObject({
    variables: "restored",
    logs: expect.stringContaining("42 ['amount', '42']"),
  });
  expect(await restored.thread("busy").steps()).toMatchObject([{ status: "completed" }, { status: "failed" }]);
  expect(await restored.thread("busy").run("print(open('report.txt').read())")).toMatchObject({
    variables: "lost",
    logs: expect.stringMatching(/variables were lost \(kept\).*done/s),
  });
});
