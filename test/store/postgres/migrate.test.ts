import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Files } from "../../../src/files/files.js";
import { indexable } from "../../../src/retrieval/words.js";
import { MiB } from "../../../src/sizes.js";
import { type CopyOptions, copyFolder } from "../../../src/store/copy/copy-folder.js";
import { Store, type StoreOptions } from "../../../src/store/store.js";
import { Keys } from "../../../src/tenants/keys.js";
import { Quota } from "../../../src/tenants/quota.js";
import { Client } from "../../support/client.js";
import { runCommand } from "../../support/command.js";
import { postgresForFile } from "../../support/database.js";
import { temporaryFolder } from "../../support/folders.js";
import { PASSWORD, queryOnce } from "../../support/postgres.js";
import { s3ForFile } from "../../support/s3.js";
import { serverForTest } from "../../support/server.js";
import { addThread, threadsIn } from "./stores.js";

const postgres = postgresForFile();
const s3 = s3ForFile();
const FORMATS = join(import.meta.dirname, "..", "formats");

function unpack(archive: string) {
  const folder = temporaryFolder();
  execFileSync("tar", ["-xzf", join(FORMATS, archive), "-C", folder]);
  return { dataDir: join(folder, "data"), ...JSON.parse(readFileSync(join(folder, "expected.json"), "utf8")) };
}

function filesIn(folder: string, pattern: RegExp): string[] {
  const names = readdirSync(folder, { recursive: true, encoding: "utf8" });
  return names
    .filter((name) => pattern.test(name))
    .map((name) => join(folder, name))
    .sort();
}

function fingerprint(dataDir: string): string[] {
  const hashOf = (path: string): string => createHash("sha256").update(readFileSync(path)).digest("hex");
  return filesIn(dataDir, /^threadbox\.db(-upgraded)?$|^blobs\/..\//).map((path) => `${path} ${hashOf(path)}`);
}

async function withStore<T>(folder: string, options: StoreOptions, use: (store: Store) => Promise<T>): Promise<T> {
  const store = await Store.open(folder, options);
  return use(store).finally(() => store.close());
}

const filesOf = (store: Store): Files => new Files(store, new Quota(store, 100 * MiB), MiB);

/** A data folder with a key and a file, and an empty database. */
async function scene({ blobUrl }: { blobUrl?: string } = {}) {
  const [dataDir, databaseUrl] = [temporaryFolder(), postgres.createDatabase()];
  const { key, file } = await withStore(dataDir, { blobUrl }, async (store) => ({
    key: (await new Keys(store).create("acme")).key,
    file: await filesOf(store).create("acme", [Buffer.from("kept")], { filename: "a.txt", purpose: "user_data" }),
  }));
  const copy = (more?: Partial<CopyOptions>) =>
    copyFolder({ dataDir, databaseUrl, blobUrl, indexable, report() {}, ...more });
  const serve = <T>(use: (store: Store) => Promise<T>) => withStore(dataDir, { databaseUrl, blobUrl }, use);
  const read = () =>
    serve(async (store) =>
      String(await (await filesOf(store).open(await filesOf(store).get("acme", file.id))).toArray()),
    );
  return { dataDir, databaseUrl, key, file, copy, serve, read };
}

test.each(readdirSync(FORMATS))(
  "the data folder in %s moves whole into PostgreSQL and a bucket, and stays as it was",
  async (archive) => {
    const { dataDir, thread, store, answers, cells = {} } = unpack(archive);
    const [databaseUrl, blobUrl, before] = [postgres.createDatabase(), s3.newUrl(), fingerprint(dataDir)];
    const ran = await runCommand([
      "migrate",
      "--data-dir",
      dataDir,
      "--database-url",
      databaseUrl,
      "--blob-url",
      blobUrl,
    ]);
    expect(ran, ran.stderr).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/verified \d+ rows and \d+ blobs/),
    });
    expect(ran.stdout + ran.stderr).not.toContain(PASSWORD);
    expect(fingerprint(dataDir)).toEqual(before);
    rmSync(dataDir, { recursive: true });

    const { client } = await serverForTest({ databaseUrl, blobUrl });
    for (const [path, answer] of Object.entries<object>(answers)) {
      expect(await client.call("GET", path, undefined, { "openai-beta": "assistants=v2" })).toMatchObject(answer);
    }
    const [{ file_id, filename }] = (await client.call("POST", `/vector_stores/${store}/search`, { query: "warranty" }))
      .data;
    expect(filename).toBe("kettle.txt");
    expect(await (await client.request("GET", `/files/${file_id}/content`)).text()).toContain("warranty");
    const cell = await client.thread(thread).run("twice(len(words)), open('count.txt').read()");
    expect(cell).toMatchObject({ logs: "(10, '5\\n')", variables: "restored" });
    for (const [code, logs] of Object.entries(cells)) expect((await client.thread(thread).run(code)).logs).toBe(logs);
    await client.upload("new.txt", "A new row gets a number of its own.");
  },
);

test("keys and the count of storage carry over, and the command makes more on PostgreSQL", async () => {
  const { dataDir, databaseUrl, key, copy, serve } = await scene();
  expect(await copy()).toEqual({ rows: 2, blobs: 1 });
  const counts = (store: Store) => store.db.selectFrom("tenants").selectAll().execute();
  expect(await serve(counts)).toEqual(await withStore(dataDir, {}, counts));
  const made = await runCommand(["keys", "create", "--tenant", "acme", "--data-dir", temporaryFolder()], {
    env: { THREADBOX_DATABASE_URL: databaseUrl },
  });
  const { url } = await serverForTest({ dataDir, databaseUrl });
  for (const each of [key, made.stdout.trim()]) {
    expect((await new Client(url, each).call("GET", "/files")).data).toMatchObject([{ filename: "a.txt" }]);
  }
});

test("a folder whose files are in a bucket already keeps them there", async () => {
  const blobUrl = s3.newUrl();
  const { copy, read } = await scene({ blobUrl });
  await expect(copy({ blobUrl: undefined })).rejects.toThrow(/Give its --blob-url/);
  await expect(copy({ blobUrl: s3.newUrl() })).rejects.toThrow(/are not in/);
  await copy();
  expect([await read(), (await s3.blobsAt(blobUrl)).length]).toEqual(["kept", 1]);
});

test("after a failure at any stage no service starts, and the next attempt copies the folder as it is by then", async () => {
  const { dataDir, copy, serve, read } = await scene();
  for (const stage of ["Copying files", "Copying rows", "Indexing", "Reading"]) {
    const report = (begun: string) => (begun.startsWith(stage) ? Promise.reject(new Error("cut")) : undefined);
    await expect(copy({ report })).rejects.toThrow("cut");
    await expect(serve(threadsIn)).rejects.toThrow(/holds part of a data folder/);
  }
  await withStore(dataDir, {}, (store) => addThread(store, "since"));
  await copy();
  expect([await read(), await serve(threadsIn)]).toEqual(["kept", ["since"]]);
});

test("the lease of an attempt that was killed is waited out", async () => {
  const { databaseUrl, copy, serve } = await scene();
  await serve(threadsIn);
  await queryOnce(
    databaseUrl,
    "INSERT INTO replicas (id, in_touch_since, renewed_at, expires_at) VALUES ('killed', now(), now(), now() + '1 s')",
  );
  expect(await copy()).toBeDefined();
});

test("a second run after a whole one leaves what the service has written", async () => {
  const { copy, serve } = await scene();
  await copy();
  await serve((store) => addThread(store, "new"));
  expect([await copy(), await serve(threadsIn)]).toEqual([undefined, ["new"]]);
});

test("a row or a blob that does not read back is noticed, and mended by the next attempt", async () => {
  const { dataDir, databaseUrl, copy, read } = await scene();
  const spoiling = (spoil: () => unknown) => copy({ report: (stage) => stage.startsWith("Reading") && spoil() });
  await expect(spoiling(() => queryOnce(databaseUrl, "UPDATE files SET filename = 'b.txt'"))).rejects.toThrow(
    /copy of files differs/,
  );
  const [object = ""] = filesIn(dataDir, /^objects\/..\/[0-9a-f]{64}/);
  await expect(spoiling(() => writeFileSync(object, "lost"))).rejects.toThrow(/copy of the File file-\w+ differs/);
  await copy();
  expect(await read()).toBe("kept");
});

test("a damaged file in the folder is named", async () => {
  const { dataDir, file, copy } = await scene();
  const [blob = ""] = filesIn(dataDir, /^blobs\/..\//);
  for (const damage of [() => writeFileSync(blob, "torn"), () => rmSync(blob)]) {
    damage();
    await expect(copy()).rejects.toThrow(new RegExp(`the File ${file.id} .* missing or damaged`));
  }
});

test("a folder or a database that is in use, other data, and a folder with no data are refused", async () => {
  const { dataDir, copy, serve } = await scene();
  await expect(withStore(dataDir, {}, () => copy())).rejects.toThrow(/is in use/);
  await expect(serve(() => copy())).rejects.toThrow(/running on this database/);
  await expect(copy({ dataDir: temporaryFolder() })).rejects.toThrow(/not a data folder/);
  await serve((store) => addThread(store, "other"));
  await expect(copy()).rejects.toThrow(/holds other data/);
  expect(await serve(threadsIn)).toEqual(["other"]);
});
