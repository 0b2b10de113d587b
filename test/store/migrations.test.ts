import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { migrate } from "../../src/store/sqlite/database.js";
import { type Connection, Sqlite } from "../../src/store/sqlite/driver.js";
import { MIGRATIONS } from "../../src/store/sqlite/migrations/index.js";
import { Store } from "../../src/store/store.js";
import { temporaryFolder } from "../support/folders.js";

const schemaOf = (sqlite: Connection) => sqlite.prepare("select sql from sqlite_master order by name").all();

test.each([...MIGRATIONS.keys()].slice(1))("a database of format %i reaches today's with its rows", (format) => {
  const [old, fresh] = [new Sqlite(":memory:"), new Sqlite(":memory:")];
  migrate(old, MIGRATIONS.slice(0, format));
  const installation = old.prepare("select id from installation").all();
  migrate(old);
  migrate(fresh);
  expect(schemaOf(old)).toEqual(schemaOf(fresh));
  expect(old.prepare("select id from installation").all()).toEqual(installation);
});

test("a migration that fails changes nothing", () => {
  const sqlite = new Sqlite(":memory:");
  migrate(sqlite);
  const schema = schemaOf(sqlite);
  expect(() => migrate(sqlite, [...MIGRATIONS, "create table half (n)", "nonsense"])).toThrow(/syntax/);
  expect(schemaOf(sqlite)).toEqual(schema);
  expect(sqlite.pragma("user_version", { simple: true })).toBe(MIGRATIONS.length);
});

test("a data folder of a later release, or a damaged one, is refused with the reason", async () => {
  const [later, damaged] = [temporaryFolder(), temporaryFolder()];
  new Sqlite(join(later, "threadbox.db")).exec("pragma user_version = 999").close();
  await expect(Store.open(later)).rejects.toThrow(/format 999.*Upgrade threadbox/);
  writeFileSync(join(damaged, "threadbox.db"), "not a database".repeat(100));
  await expect(Store.open(damaged)).rejects.toThrow(/cannot be opened.*not a database/);
});
