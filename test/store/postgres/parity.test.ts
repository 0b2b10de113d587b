// PostgreSQL must answer as SQLite does.
import { randomBytes } from "node:crypto";
import fc from "fast-check";
import { sql } from "kysely";
import { describe, expect, onTestFinished, test } from "vitest";
import { ensureThread } from "../../../src/interpreter/threads/records.js";
import { entryOf, readEntries, writeEntries } from "../../../src/interpreter/workspace/entries.js";
import { indexable, termsOf } from "../../../src/retrieval/words.js";
import { MiB } from "../../../src/sizes.js";
import { COPIED, DERIVED } from "../../../src/store/copy/rows.js";
import { readPage } from "../../../src/store/paging.js";
import { migrate } from "../../../src/store/postgres/migrate.js";
import { MIGRATIONS } from "../../../src/store/postgres/migrations/index.js";
import { Pool } from "../../../src/store/postgres/pool.js";
import { Store } from "../../../src/store/store.js";
import { postgresForFile } from "../../support/database.js";
import { temporaryFolder } from "../../support/folders.js";
import { PASSWORD, queryOnce } from "../../support/postgres.js";
import { clusterOn } from "./stores.js";

const postgres = postgresForFile();
const seeded = { seed: 15, numRuns: 300 };

/** Does `work` on a data folder and on PostgreSQL. */
async function onEach<T>(work: (store: Store) => Promise<T>): Promise<[sqlite: T, postgres: T]> {
  const sqlite = await Store.open(temporaryFolder());
  onTestFinished(() => sqlite.close());
  return [await work(sqlite), await work(await clusterOn(postgres).open())];
}

test("both have the same tables and columns, and a migration knows of each table", async () => {
  const [sqlite, postgres] = await onEach(async ({ db }) =>
    (await db.introspection.getTables()).flatMap(({ name, columns }) =>
      columns.map((column) => `${name}.${column.name}`),
    ),
  );
  const own =
    /^(passage_words|passage_stems|replicas|last_writes|chores|reservations|installation)|\.(rowid|charged_to)$|^vector_stores.expires_at/;
  const shared = (columns: string[]): string[] => columns.filter((column) => !own.test(column)).sort();
  expect(shared(postgres)).toEqual(shared(sqlite));
  const tables = new Set(shared(sqlite).map((column) => column.split(".")[0]));
  expect([...tables, "passage_stems"].sort()).toEqual([...COPIED, ...DERIVED, "blob_objects", "blob_place"].sort());
});

test("any text comes back as it went in, in the same order, however long", async () => {
  const unit = fc.constantFrom(..."\0\x01\x02aAbB é_/\\\"'{},😀\uffff");
  const texts = [...new Set(fc.sample(fc.string({ unit }), seeded)), "NULL", randomBytes(2000).toString("hex")];
  const [sqlite, postgres] = await onEach((store) =>
    store.write(async (db) => {
      const { key } = await ensureThread(db, { tenant: "a", id: "t" });
      await writeEntries(
        db,
        key,
        texts.map((path) => entryOf("symlink", path, { target: JSON.stringify(`${path}\ud800`) })),
      );
      return [await readEntries(db, key), await readEntries(db, key, texts), await readEntries(db, key, [])];
    }),
  );
  expect(postgres).toEqual(sqlite);
  expect(postgres[0]?.map(({ path }) => path).sort()).toEqual(texts.sort());
});

test("a fraction can be compared with a time, and a sum is a number", async () => {
  const answers = await onEach(async (store) => {
    await store.write((db) => ensureThread(db, { tenant: "a", id: "t" }, 2 ** 40));
    const sum = store.db.selectFrom("threads").select((eb) => eb.fn.sum("memory").as("memory"));
    return sum.where("touched_at", ">", 0.5).where("id", "not in", []).execute();
  });
  expect(answers).toEqual([[{ memory: 2 ** 40 }], [{ memory: 2 ** 40 }]]);
});

test("a page of large rows ends early, and the next goes on from it", async () => {
  const [sqlite, postgres] = await onEach(async (store) => {
    for (let n = 0; n < 20; n++) {
      const row = { id: `a${n}`, tenant: "a", created_at: 0, settings: "x".repeat(1.5 * MiB) };
      await store.write((db) => db.insertInto("assistants").values(row).execute());
    }
    const pages: string[][] = [];
    for (let hasMore = true; hasMore; ) {
      const request = { limit: 100, order: "asc", after: pages.at(-1)?.at(-1) } as const;
      const page = await readPage(store.db.selectFrom("assistants").selectAll(), "assistants", request);
      pages.push(page.items.map(({ id }) => id));
      hasMore = page.hasMore;
    }
    return pages;
  });
  expect(postgres).toEqual(sqlite);
  expect(postgres).toHaveLength(10);
});

test("words find the same passages, with the same relative strengths", async () => {
  const words =
    `run running runs Café cafe the ОТПУСК 年假 带薪年假 假年 タワー ลาพัก 휴가 a_b s1 \0 ${"x9".repeat(2000)}`.split(
      " ",
    );
  const phrase = fc.array(fc.constantFrom(...words), { maxLength: 40, size: "max" }).map((some) => some.join(" "));
  const texts = [...fc.sample(phrase, { ...seeded, numRuns: 100 }), "run ".repeat(400)];
  const [sqlite, postgres] = await onEach(async (store) => {
    const rows = texts.map((text, at) => ({ seq: at + 1, entry_key: 1, overlap: 0, text }));
    await store.write(async (db) => {
      await db.insertInto("passages").values(rows).execute();
      await store.words.add(
        db,
        rows.map(({ seq, text }) => ({ seq, entryKey: 1, storeKey: 1, text: indexable(text) })),
      );
    });
    const { passages, find } = await store.words.open(store.db, { entryKeys: [1], storeKeys: [1] });
    const found = new Map<string, Map<number, string>>();
    for (const term of words.flatMap(termsOf)) {
      const hits = await find(term, 1000);
      found.set(
        term,
        new Map(hits.map(({ seq, strength }) => [seq, (strength / (hits[0]?.strength ?? 1)).toFixed(6)])),
      );
    }
    return { passages, found };
  });
  expect(postgres).toEqual(sqlite);
  expect(postgres.found.get("running")?.size).toBeGreaterThan(50);
});

test("a tenant's storage is counted alike at every step, down to nothing", async () => {
  const [sqlite, postgres] = await onEach(async ({ db }) => {
    const counts = [];
    const files = (thread: string, from: number) =>
      sql`INSERT INTO files (id, tenant, purpose, filename, bytes, blob, created_at, thread_key)
        VALUES (${`f${from}`}, 'a', 'p', 'é', 1000, 'x', 0, ${sql.raw(thread)}), (${`f${from + 1}`}, 'a', 'p', 'n', 70, 'y', 0, ${sql.raw(thread)})`;
    for (const statement of [
      sql`INSERT INTO threads (tenant, id, created_at, touched_at, revision) VALUES ('a', '1', 0, 0, ''), ('a', '2', 0, 0, '')`,
      files("1", 1),
      files("NULL", 3),
      sql`INSERT INTO workspace_entries (thread_key, path, type, blob, file_id, bytes, executable) VALUES
        (1, 'a', 'file', 'x', 'f1', 1000, 0), (2, 'a', 'file', 'x', 'f1', 1000, 0), (2, 'b', 'file', 'x', 'f3', 1000, 0),
        (1, 'c', 'file', 'y', NULL, 70, 0), (2, 'c', 'file', 'y', NULL, 70, 0)`,
      sql`UPDATE threads SET snapshot = 'z', snapshot_bytes = 5000, variables = '["x"]'`,
      sql`DELETE FROM threads WHERE id = '1'`,
      sql`DELETE FROM files`,
      sql`DELETE FROM threads`,
    ]) {
      await statement.execute(db);
      counts.push((await db.selectFrom("tenants").select("stored_bytes").executeTakeFirstOrThrow()).stored_bytes);
    }
    return {
      counts,
      released: await db.selectFrom("released_blobs").select("blob").distinct().orderBy("blob").execute(),
    };
  });
  expect(postgres).toEqual(sqlite);
  expect(postgres.counts.at(-1)).toBe(0);
});

describe("opening", () => {
  const refusalOf = (databaseUrl: string, folder = temporaryFolder()): Promise<string> =>
    Store.open(folder, { databaseUrl }).then(
      (store) => store.close().then(() => "opened"),
      ({ message }) => message,
    );

  test("a later format is refused, and a migration that fails changes nothing", async () => {
    const { url, folder } = clusterOn(postgres);
    const pool = new Pool(url, { size: 1, silenceMs: 60_000, patienceMs: 0 });
    onTestFinished(() => pool.close());
    expect(await refusalOf(url, folder)).toBe("opened");
    await expect(migrate(pool, [...MIGRATIONS, "CREATE TABLE half ()", "nonsense"])).rejects.toThrow(/syntax/);
    expect(await refusalOf(url, folder)).toBe("opened");
    await migrate(pool, [...MIGRATIONS, "CREATE TABLE half ()"]);
    expect(await refusalOf(url, folder)).toMatch(/has format \d+.*Upgrade threadbox/);
  });

  test("a replica goes on when a later release adds a column under it", async () => {
    const { url, open } = clusterOn(postgres);
    const { db } = await open();
    const read = db.selectFrom("threads").selectAll().where("tenant", "=", "a");
    await read.execute();
    await queryOnce(url, "ALTER TABLE threads ADD COLUMN later text");
    expect(await read.execute()).toEqual([]);
  });

  test("replicas share an identity, which a copy of their database does not have", async () => {
    const { url, open } = clusterOn(postgres);
    const stores = [await open(), await open()];
    const [one, two] = await Promise.all(stores.map((store) => store.identity().finally(() => store.close())));
    const admin = url.replace("//threadbox:", "//admin:");
    await queryOnce(admin, `CREATE DATABASE copied TEMPLATE ${new URL(url).pathname.slice(1)} OWNER threadbox`);
    expect(two).toBe(one);
    expect(await (await open({}, url.replace(/\w+$/, "copied"))).identity()).not.toBe(one);
  });

  test("a replica with another folder for its blobs is refused", async () => {
    const { url, open } = clusterOn(postgres);
    await open();
    expect(await refusalOf(url)).toMatch(/the same --blob-url, or without one the same --data-dir/);
  });

  test("a wrong address says what is wrong, and never shows the password", async () => {
    const url = postgres.createDatabase();
    for (const [wrong, reason] of [
      [url.replace(PASSWORD, `${PASSWORD}2`), /127\.0\.0\.1.*password authentication failed/],
      [`${url}x`, /does not exist/],
      [url.replace("postgres:", "mysql:"), /takes postgres:\/\//],
      [url.replace(PASSWORD, `1/${PASSWORD}`), /percent-encoded/],
    ] as const) {
      const refusal = await refusalOf(wrong);
      expect(refusal).toMatch(reason);
      expect(refusal).not.toContain(PASSWORD);
    }
  });
});
