// Each archive in formats/ is a data folder that a release wrote, with what that release answered from it.
// A new format adds one; none is ever changed.
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { migrate } from "../../src/store/sqlite/database.js";
import { Sqlite } from "../../src/store/sqlite/driver.js";
import { MIGRATIONS } from "../../src/store/sqlite/migrations/index.js";
import { temporaryFolder } from "../support/folders.js";
import { serverForTest } from "../support/server.js";

const FORMATS = join(import.meta.dirname, "formats");

test("today's format has its archive", () => {
  expect(readdirSync(FORMATS)).toContain(`${MIGRATIONS.length}.tar.gz`);
});

test.each(readdirSync(FORMATS))("the data folder in %s opens whole", async (archive) => {
  const folder = temporaryFolder();
  execFileSync("tar", ["-xzf", join(FORMATS, archive), "-C", folder]);
  const { thread, store, answers, cells = {} } = JSON.parse(readFileSync(join(folder, "expected.json"), "utf8"));
  const { client } = await serverForTest({ dataDir: join(folder, "data") });
  for (const [path, answer] of Object.entries<object>(answers)) {
    expect(await client.call("GET", path, undefined, { "openai-beta": "assistants=v2" })).toMatchObject(answer);
  }
  const found = await client.call("POST", `/vector_stores/${store}/search`, { query: "warranty" });
  expect(found.data).toMatchObject([{ filename: "kettle.txt" }]);
  const cell = await client.thread(thread).run("twice(len(words)), open('count.txt').read()");
  expect(cell).toMatchObject({ logs: "(10, '5\\n')", variables: "restored" });
  for (const [code, logs] of Object.entries(cells)) expect((await client.thread(thread).run(code)).logs).toBe(logs);
});

test("what a format 5 folder holds is counted, and deleting it gives all of the quota back", () => {
  const folder = temporaryFolder();
  execFileSync("tar", ["-xzf", join(FORMATS, "5.tar.gz"), "-C", folder]);
  const sqlite = new Sqlite(join(folder, "data", "threadbox.db"));
  const held = () => sqlite.prepare("select sum(stored_bytes) from tenants").pluck().get() as number;
  const ofFiles = held();
  migrate(sqlite);
  expect(held()).toBeGreaterThan(ofFiles + 2000);
  sqlite.pragma("foreign_keys = on");
  for (const table of ["responses", "containers", "threads", "assistants", "vector_stores", "files"]) {
    sqlite.exec(`delete from ${table}`);
  }
  expect(held()).toBe(0);
  sqlite.close();
});
