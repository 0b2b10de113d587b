import { expect, test } from "vitest";
import { Files } from "../../../src/files/files.js";
import { ensureThread, listThreads } from "../../../src/interpreter/threads/records.js";
import { ensureHiddenStore } from "../../../src/retrieval/stores.js";
import { KiB, MiB } from "../../../src/sizes.js";
import { afterCommit } from "../../../src/store/after-commit.js";
import type { Store } from "../../../src/store/store.js";
import { Quota } from "../../../src/tenants/quota.js";
import { Conversation, converse } from "../../protocols/assistants/api.js";
import { libraryOf } from "../../retrieval/library.js";
import type { Json } from "../../support/client.js";
import { postgresForFile } from "../../support/database.js";
import { FOREVER, modelForFile } from "../../support/model.js";
import { queryOnce } from "../../support/postgres.js";
import { serverForTest } from "../../support/server.js";
import { addThread, clusterOn, gate, threadsIn } from "./stores.js";

const postgres = postgresForFile();
const model = modelForFile();

async function twoStores() {
  const cluster = clusterOn(postgres);
  // Together, so that they race to make the tables too.
  const stores = await Promise.all([cluster.open(), cluster.open()]);
  const waiters = async (): Promise<number> =>
    (await queryOnce(cluster.url, "SELECT FROM pg_locks WHERE NOT granted")).length;
  const onBoth = <T>(times: number, work: (store: Store, n: number) => Promise<T>): Promise<T[]> =>
    Promise.all(Array.from({ length: times }, (_, n) => work(stores[n % 2] as Store, n)));
  return { stores, waiters, onBoth };
}

test("a write keeps its own tenant's waiting on every replica, and no other tenant's", async () => {
  const {
    stores: [one, two],
    waiters,
  } = await twoStores();
  const inside = gate();
  const holding = one.write(inside.pass, { tenant: "a" });
  await inside.reached;
  const same = Promise.all(Array.from({ length: 20 }, (_, n) => addThread(two, `a${n}`)));
  await expect.poll(waiters).toBe(1);
  await addThread(two, "b", "b");
  expect(await threadsIn(two)).toEqual(["b"]);
  inside.open();
  await Promise.all([holding, same]);
  expect(await threadsIn(two)).toEqual(["b", ...Array.from({ length: 20 }, (_, n) => `a${n}`)]);
});

test("a write that names no tenant keeps all waiting", async () => {
  const {
    stores: [one, two],
    waiters,
  } = await twoStores();
  const inside = gate();
  const holding = one.write(inside.pass);
  await inside.reached;
  const others = Promise.all([addThread(two, "a", "a"), addThread(two, "b", "b")]);
  await expect.poll(waiters).toBe(2);
  inside.open();
  await Promise.all([holding, others]);
});

test("what must exist once is made once", async () => {
  const { onBoth } = await twoStores();
  const made = await onBoth(40, (store, n) => {
    const tenant = `t${n >> 1}`;
    return store.write(
      async (db) => `${(await ensureThread(db, { tenant, id: "x" })).key} ${(await ensureHiddenStore(db, tenant)).id}`,
      { tenant },
    );
  });
  expect(new Set(made).size).toBe(20);
});

test("a reader that follows a list while two replicas add to it misses nothing", async () => {
  const { stores, onBoth } = await twoStores();
  const adding = onBoth(200, (store, n) => addThread(store, `t${n}`));
  const seen: string[] = [];
  for (let isDone = false, isLast = false; !isLast; ) {
    void adding.then(() => (isDone = true));
    isLast = isDone;
    const page = await listThreads(stores[0].db, "a", { limit: 200, order: "asc", after: seen.at(-1) });
    seen.push(...page.items.map(({ id }) => id));
  }
  expect(new Set(seen).size).toBe(200);
});

test("uploads to two replicas stop at the quota", async () => {
  const { onBoth } = await twoStores();
  const stored = await onBoth(20, async (store, n) => {
    const files = new Files(store, new Quota(store, 350 * KiB), MiB);
    const created = files.create("a", [Buffer.alloc(100 * KiB, n)], { filename: "f", purpose: "user_data" });
    return created.then(
      () => "stored",
      ({ code }) => code,
    );
  });
  expect(stored.sort()).toEqual([...Array(17).fill("quota_exceeded"), "stored", "stored", "stored"]);
});

test("cells on two replicas cannot count on the same room, which comes back on release or death", async () => {
  const { stores } = await twoStores();
  const [one, two] = stores.map((store) => new Quota(store, MiB)) as [Quota, Quota];
  const rooms = await Promise.all([one.reserve("a", 600 * KiB), two.reserve("a", 600 * KiB)]);
  expect(rooms.map((room) => room.take(600 * KiB)).sort()).toEqual([false, true]);
  for (const room of rooms) room.release();
  await expect.poll(() => Promise.all([one.roomFor("a"), two.roomFor("a")])).toEqual([MiB, MiB]);
  await one.reserve("a", 600 * KiB);
  expect(await two.roomFor("a")).toBe(424 * KiB);
  await stores[0].close();
  expect(await two.roomFor("a")).toBe(MiB);
});

test("a wake-up finds what its write added, and a write that fails wakes nobody", async () => {
  const {
    stores: [one, two],
  } = await twoStores();
  const woken: Promise<string[]>[] = [];
  const add = (id: string, fails: boolean) =>
    one.write(async (db) => {
      afterCommit(db, () => woken.push(threadsIn(two)));
      await ensureThread(db, { tenant: "a", id });
      if (fails) throw new Error("refused");
    });
  await expect(add("no", true)).rejects.toThrow("refused");
  await add("yes", false);
  expect(await Promise.all(woken)).toEqual([["yes"]]);
});

test("two services read each file of a store once, and either finds it", async () => {
  const { url: databaseUrl, folder: dataDir } = clusterOn(postgres);
  const [one, two] = [await serverForTest({ databaseUrl, dataDir }), await serverForTest({ databaseUrl, dataDir })];
  const documents = Object.fromEntries(Array.from({ length: 30 }, (_, n) => [`${n}.txt`, `Report number${n}.`]));
  const library = await libraryOf(one.client, documents);
  expect(library.batch.file_counts.completed).toBe(30);
  expect(await queryOnce(databaseUrl, "SELECT last_value::int FROM passages_seq_seq")).toEqual([{ last_value: 30 }]);
  const found = await two.client.call("POST", `/vector_stores/${library.id}/search`, { query: "number7" });
  expect(found.data).toMatchObject([{ filename: "7.txt" }]);
});

test("of runs begun on two services at once one starts, and no message gets in after it", async () => {
  const { url: databaseUrl, folder: dataDir } = clusterOn(postgres);
  const options = { databaseUrl, dataDir, modelUrl: model.url };
  const [one, two] = [await serverForTest(options), await serverForTest(options)];
  const here = await converse(one.client);
  const there = new Conversation(two.client, here.assistantId, here.id);
  model.script({ text: "Hm", until: FOREVER });
  const ask = (path: string, body: object) =>
    Promise.all(
      [here, there, here, there, here, there].map(
        async (talk) => (await talk.client.request("POST", talk.path + path, body, talk.headers)).status,
      ),
    );
  const [said, started] = await Promise.all([
    ask("/messages", { role: "user", content: "More" }),
    ask("/runs", { assistant_id: here.assistantId }),
  ]);
  expect(started.sort()).toEqual([200, 400, 400, 400, 400, 400]);
  expect(said.filter((status) => status !== 200 && status !== 400)).toEqual([]);
  await expect.poll(() => model.open).toBe(1);
  const heard = model.requests[0].messages.filter(({ content }: Json) => String(content).includes("More"));
  expect(heard.flatMap(({ content }: Json) => content.match(/More/g))).toHaveLength(
    said.filter((status) => status === 200).length,
  );
});
