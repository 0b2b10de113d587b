import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Client } from "../support/client.js";
import { runCommand, startServeCommand } from "../support/command.js";
import { databaseOf } from "../support/database.js";
import { temporaryFolder } from "../support/folders.js";
import { queryOnce } from "../support/postgres.js";

const statusWith = async (url: string, key: string) => (await new Client(url, key).request("GET", "/files")).status;

test("a key works from its creation to its revocation, and is neither listed nor stored", async () => {
  const dataDir = temporaryFolder();
  const keys = (...args: string[]) => runCommand(["keys", ...args, "--data-dir", dataDir]);
  const { url } = await startServeCommand(dataDir);
  const key = (await keys("create", "--tenant", "acme")).stdout.trim();
  expect(await statusWith(url, key)).toBe(200);
  const { stdout: listing } = await keys("list");
  const stored = readdirSync(dataDir)
    .filter((name) => name.startsWith("threadbox.db"))
    .map((name) => readFileSync(join(dataDir, name), "latin1"));
  const database = databaseOf(dataDir);
  if (database) stored.push(JSON.stringify(await queryOnce(database, "SELECT * FROM api_keys")));
  expect(stored.join()).toContain("acme");
  expect(listing + stored.join()).not.toContain(key);
  expect((await keys("revoke", /^(key_\w+) +acme/m.exec(listing)?.[1] ?? "")).status).toBe(0);
  expect(await statusWith(url, key)).toBe(401);
  expect(await keys("revoke", "key_none")).toMatchObject({ status: 1, stderr: expect.stringContaining("No such key") });
});

test("with no key given, the first start prints one, which still works after the next", async () => {
  const dataDir = temporaryFolder();
  const first = await startServeCommand(dataDir, [], { THREADBOX_API_KEY: "" });
  await expect.poll(() => first.output.stderr).toMatch(/tbx-\w{40}/);
  const key = /tbx-\w{40}/.exec(first.output.stderr)?.[0] ?? "";
  first.child.kill("SIGTERM");
  await first.ended;
  const second = await startServeCommand(dataDir, [], { THREADBOX_API_KEY: "" });
  expect([await statusWith(second.url, key), await statusWith(second.url, "")]).toEqual([200, 401]);
  expect(second.output.stderr).not.toContain(key);
});
