import { statSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { MiB } from "../../src/sizes.js";
import { Store } from "../../src/store/store.js";
import { temporaryFolder } from "../support/folders.js";

async function storeForTest() {
  const folder = temporaryFolder();
  const store = await Store.open(folder);
  onTestFinished(() => store.close());
  const write = (id: number, bytes: number) =>
    store.write((db) =>
      db
        .insertInto("installation")
        .values({ id: `${id}`.padEnd(bytes) })
        .execute(),
    );
  return { write, sizeOf: (name: string) => statSync(join(folder, name)).size };
}

test("a large write reaches the database's file with no later write", async () => {
  const { write, sizeOf } = await storeForTest();
  await write(0, 5 * MiB);
  await expect.poll(() => sizeOf("threadbox.db")).toBeGreaterThan(5 * MiB);
});

test("the log does not grow with a run of large writes", async () => {
  const { write, sizeOf } = await storeForTest();
  for (let id = 0; id < 16; id++) await write(id, 5 * MiB);
  expect(sizeOf("threadbox.db-wal")).toBeLessThan(30 * MiB);
});
