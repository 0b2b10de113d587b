import { setTimeout as sleep } from "node:timers/promises";
import { sql } from "kysely";
import { describe, expect, test } from "vitest";
import { describeFile, Files } from "../../../src/files/files.js";
import type { Database } from "../../../src/store/schema.js";
import type { Store } from "../../../src/store/store.js";
import { Quota } from "../../../src/tenants/quota.js";
import { libraryOf } from "../../retrieval/library.js";
import { postgresForFile } from "../../support/database.js";
import { queryOnce } from "../../support/postgres.js";
import { serverForTest } from "../../support/server.js";
import { relayTo } from "./relay.js";
import { addThread, clusterOn, gate, threadsIn } from "./stores.js";

const postgres = postgresForFile();
const COMMIT = "COMMIT\0";
const UNAVAILABLE = { code: "unavailable" };

describe("leases", () => {
  test("replicas know each other's addresses until one leaves", async () => {
    const { open } = clusterOn(postgres);
    const [one, two] = [await open(), await open()];
    const address = { url: "http://127.0.0.1:1", secret: "s" };
    await two.lease.advertise(address);
    expect(await one.lease.addresses()).toEqual(new Map([[two.lease.id, address]]));
    expect(await one.write((db) => one.lease.isAlive(two.lease.id, db))).toBe(true);
    await two.close();
    expect([await one.lease.isAlive(two.lease.id), (await one.lease.addresses()).size]).toEqual([false, 0]);
  });

  test("a replica that froze inside a write loses its locks and its lease, and then writes nothing", async () => {
    const { url, open } = clusterOn(postgres);
    const relay = await relayTo(url);
    const [frozen, other] = [await open({ leaseSeconds: 2 }, relay.url), await open({ leaseSeconds: 2 })];
    const inside = gate();
    const cut = frozen.write(
      async (db) => {
        await db
          .insertInto("threads")
          .values({ tenant: "a", id: "cut", created_at: 0, touched_at: 0, revision: "" })
          .execute();
        // As after a freeze between two packets of a statement, no timeout of the server's will end it.
        await sql`SET LOCAL idle_in_transaction_session_timeout = 0`.execute(db);
        await inside.pass();
      },
      { tenant: "a" },
    );
    await inside.reached;
    relay.freeze();
    await addThread(other, "other");
    await expect.poll(() => other.lease.isAlive(frozen.lease.id)).toBe(false);
    relay.thaw();
    inside.open();
    await expect(cut).rejects.toMatchObject(UNAVAILABLE);
    await frozen.lease.lost;
    await expect(addThread(frozen, "late")).rejects.toThrow(/out of touch/);
    await expect(frozen.db.deleteFrom("threads").execute()).rejects.toThrow(/out of touch/);
    await expect(sql`DELETE FROM threads`.execute(frozen.db)).rejects.toThrow(/out of touch/);
    expect(await threadsIn(other)).toEqual(["other"]);
  });

  test("an outage longer than the lease costs nobody theirs, even one that is slow to come back", async () => {
    const { url, open } = clusterOn(postgres);
    const relay = await relayTo(url);
    const [slow, quick] = [await open({ leaseSeconds: 4 }, relay.url), await open({ leaseSeconds: 4 })];
    // Long enough for the quick one to have been in touch for a whole lease before the outage.
    await sleep(4500);
    relay.freeze();
    await postgres.stop();
    await sleep(4500);
    await postgres.start();
    const renewed = "SELECT FROM replicas WHERE id = $1 AND expires_at > now()";
    await expect.poll(() => queryOnce(url, renewed, [quick.lease.id])).toHaveLength(1);
    relay.thaw();
    await expect.poll(() => queryOnce(url, renewed, [slow.lease.id]), { timeout: 20_000 }).toHaveLength(1);
    await addThread(slow, "alive");
  });

  test("a chore runs on one replica at a time, and is freed by that replica's end", async () => {
    const { open } = clusterOn(postgres);
    const [one, two, three] = [await open(), await open(), await open()];
    const runs = async (store: Store): Promise<boolean> => {
      let ran = false;
      await store.alone("chore", async () => {
        ran = true;
      });
      return ran;
    };
    const inside = gate();
    one.alone("chore", inside.pass).catch(() => {});
    await inside.reached;
    expect(await runs(two)).toBe(false);
    await one.close();
    expect([await runs(two), await runs(three)]).toEqual([true, true]);
  });
});

describe("outages", () => {
  test("reads and writes wait out a crash, but a write that it cuts is unavailable and leaves nothing", async () => {
    const store = await clusterOn(postgres).open({ patienceSeconds: 60 });
    await store.write(
      (db) =>
        db
          .insertInto("threads")
          .values({ tenant: "a", id: "before", created_at: 0, touched_at: 0, revision: "" })
          .execute(),
      { durable: false },
    );
    const inside = gate();
    const cut = store.write(async (db) => {
      await db.deleteFrom("threads").execute();
      await inside.pass();
    });
    await inside.reached;
    await postgres.stop({ crash: true });
    inside.open();
    const waiting = Promise.all([
      expect(cut).rejects.toMatchObject(UNAVAILABLE),
      addThread(store, "during"),
      threadsIn(store),
    ]);
    await postgres.start();
    await waiting;
    expect(await threadsIn(store)).toEqual(["before", "during"]);
  });

  test("a write whose commit is cut learns what became of it", async () => {
    const { url, open } = clusterOn(postgres);
    const relay = await relayTo(url);
    const store = await open({}, relay.url);
    relay.cuts.push({ at: COMMIT, loses: "answer" }, { at: COMMIT, loses: "request" });
    await addThread(store, "kept");
    await expect(addThread(store, "undone")).rejects.toMatchObject({ ...UNAVAILABLE, isUndone: true });
    expect([relay.cuts, await threadsIn(store)]).toEqual([[], ["kept"]]);
  });

  test("a commit whose outcome cannot be learnt says so, and the file that it stored keeps its bytes", async () => {
    const { url, open } = clusterOn(postgres);
    const relay = await relayTo(url);
    const store = await open({ patienceSeconds: 0 }, relay.url);
    const files = new Files(store, new Quota(store, 1000), 1000);
    const blob = await files.stage("a", [Buffer.from("kept")]);
    const file = describeFile("a", blob, { filename: "a", purpose: "user_data" });
    const insert = async (db: Database): Promise<void> => {
      await db.insertInto("files").values(file).execute();
      relay.cuts.push({ at: COMMIT, loses: "answer" }, { at: "last_writes", loses: "request" });
    };
    await expect(store.write(insert, { tenant: "a", blobs: [blob], repeatable: true })).rejects.toThrow(
      /may or may not have been kept/,
    );
    await store.tidy();
    expect(String(await (await files.open(await files.get("a", file.id))).toArray())).toBe("kept");
  });

  test("a cell whose writes are cut runs once, and keeps its result, its file and its variables", async () => {
    const relay = await relayTo(postgres.createDatabase());
    const thread = (await serverForTest({ databaseUrl: relay.url })).client.thread("t");
    await thread.run("n = 0");
    for (const [index, loses] of (["request", "answer"] as const).entries()) {
      // Its beginning, the record of its upload, its end, and the commit of that.
      relay.cuts.push(
        { at: "# marked", loses },
        { at: "uploading", loses },
        { at: "peak_memory_bytes", loses },
        { at: COMMIT, loses },
      );
      const cell = await thread.run("n += 1 # marked\nopen(f'{n}.txt', 'w').write(str(n))\nn");
      expect([cell.logs, cell.variables, relay.cuts]).toEqual([`${index + 1}`, "kept", []]);
    }
    expect([(await thread.steps()).length, (await thread.files()).length]).toEqual([3, 2]);
  });

  test("a document whose indexing is cut is read again", async () => {
    const relay = await relayTo(postgres.createDatabase());
    const { client } = await serverForTest({ databaseUrl: relay.url });
    relay.cuts.push({ at: "INSERT INTO passage_stems", loses: "request" });
    const library = await libraryOf(client, { "a.txt": "The kettle has a warranty." });
    expect([relay.cuts, await library.find("warranty")]).toEqual([[], ["a.txt"]]);
  });

  test("a service answers 503 while the database is away, and then goes on with the same variables", async () => {
    const { client } = await serverForTest({ databaseUrl: postgres.createDatabase() });
    const thread = client.thread("t");
    await thread.run("x = 41");
    await postgres.stop({ crash: true });
    const refusals = await Promise.all([
      client.refusal("GET", "/files"),
      client.refusal("POST", "/threads/t/executions", { code: "x = 0" }),
      ...Array.from({ length: 20 }, () => client.refusal("POST", "/vector_stores", {})),
    ]).finally(() => postgres.start());
    for (const refusal of refusals) expect(refusal).toMatchObject({ status: 503, code: "unavailable" });
    expect((await thread.run("x + 1")).logs).toBe("42");
  });
});
