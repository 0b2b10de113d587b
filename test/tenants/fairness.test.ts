import { expect, test } from "vitest";
import { MiB } from "../../src/sizes.js";
import { libraryOf } from "../retrieval/library.js";
import { startLongCell } from "../service/faults/scene.js";
import type { Json } from "../support/client.js";
import { modelForFile } from "../support/model.js";
import { serverForTest } from "../support/server.js";

const model = modelForFile();
const SLEEP = "import time; time.sleep(100)";

test("a tenant that fills the sandboxes and its queue does not shut another out, which is served next", async () => {
  const { client, clientOf, service } = await serverForTest({ maxSandboxes: 2, maxQueue: 2 });
  for (const id of ["a", "b"]) await startLongCell(client, id, "");
  for (const id of ["c", "d"]) void client.request("POST", `/threads/${id}/executions`, { code: SLEEP });
  await expect.poll(() => service.pool.gauges.waiting).toBe(2);
  expect((await client.refusal("POST", "/threads/e/executions", { code: "1" })).status).toBe(429);

  const other = (await clientOf("other")).thread("a").run("1 + 1");
  await expect.poll(() => service.pool.gauges.waiting).toBe(3);
  await client.call("POST", "/threads/a/interrupt");
  expect((await other).logs).toBe("2");
  const { data } = await client.call("GET", "/executions");
  expect(data.filter(({ status }: Json) => status === "completed")).toEqual([]);
});

test("at --max-tenant-sandboxes a tenant waits for its own sandbox, and no other's is taken", async () => {
  const { client, clientOf, service } = await serverForTest({ maxSandboxes: 3, maxTenantSandboxes: 1 });
  await startLongCell(client, "busy", "mark = 1");
  const second = client.thread("second").run("2");
  await expect.poll(() => service.pool.gauges.waiting).toBe(1);
  const other = (await clientOf("other")).thread("own");
  await other.run("x = 3");
  expect(service.pool.gauges).toMatchObject({ total: 2, waiting: 1 });

  await client.call("POST", "/threads/busy/interrupt");
  expect((await second).logs).toBe("2");
  expect(await client.thread("busy").run("mark")).toMatchObject({ logs: "1", variables: "restored" });
  expect(await other.run("x")).toMatchObject({ logs: "3", variables: "kept" });
});

test("a tenant's documents are read while all of another's wait for a sandbox", async () => {
  const { client, clientOf, service } = await serverForTest({ maxTenantSandboxes: 1 });
  await startLongCell(client, "busy", "");
  const file_ids = [await client.upload("a.txt", "Some words.")];
  for (const name of ["a", "b", "c"]) await client.call("POST", "/vector_stores", { name, file_ids });
  await expect.poll(() => service.pool.gauges.waiting).toBe(2);
  const other = await clientOf("other");
  const { id } = await libraryOf(other, { "kettle.txt": "The kettle has a warranty." });
  expect((await other.call("GET", `/vector_stores/${id}`)).file_counts.completed).toBe(1);
  expect(service.pool.gauges.waiting).toBe(2);
});

test.each(["/v1/threads/busy/executions", "/librechat/exec"])(
  "what waits at %s is bounded in bytes, for that tenant only",
  async (path) => {
    const { client, clientOf, url, key } = await serverForTest();
    const leaving = new AbortController();
    const send = (code: string) =>
      fetch(url + path, {
        method: "POST",
        headers: { authorization: `Bearer ${key}`, "x-api-key": key },
        body: JSON.stringify(path.startsWith("/v1") ? { code } : { code, lang: "py", runtime_session_hint: "busy" }),
        signal: leaving.signal,
      });
    const requests = Array.from({ length: 70 }, () => send(`${SLEEP} #`.padEnd(MiB, "x")));
    for (const request of requests) request.catch(() => {});
    const refused = await Promise.race(requests);
    expect([refused.status, ((await refused.json()) as Json).error.message]).toEqual([
      429,
      expect.stringContaining("64 MiB"),
    ]);
    expect((await (await clientOf("other")).thread("busy").run("1")).logs).toBe("1");
    await client.call("GET", "/threads");
    leaving.abort();
  },
);

test("large bodies that wait are bounded whatever they hold, for that tenant only, and until they end", async () => {
  const { client, clientOf, url, key } = await serverForTest({ modelUrl: model.url });
  await startLongCell(client, "busy", "");
  const params = { name: "put_file", arguments: { thread: "busy", name: "a.txt", text: "x" } };
  const padded = (body: object): string => JSON.stringify(body).padEnd(9 * MiB);
  const headers = {
    authorization: `Bearer ${key}`,
    accept: "application/json, text/event-stream",
    "mcp-session-id": `mcp-${"a".repeat(24)}`,
  };
  const waiting: Response[] = [];
  for (let id = 0; id < 28; id++) {
    const body = padded({ jsonrpc: "2.0", id, method: "tools/call", params });
    waiting.push(await fetch(`${url}/mcp`, { method: "POST", headers, body }));
  }
  for (const path of ["/threads", "/chat/completions"]) {
    expect(await client.refusal("POST", path, padded({}))).toMatchObject({
      status: 429,
      message: expect.stringContaining("256 MiB"),
    });
  }
  await (await clientOf("other")).call("POST", "/threads", padded({}));
  await client.call("POST", "/threads", {});

  await client.call("POST", "/threads/busy/interrupt");
  for (const response of waiting) expect(await response.text()).toContain("Put /mnt/data/a.txt");
  await client.call("POST", "/threads", padded({}));
});

test("a page that is read over several turns has each item once, in order", async () => {
  const { client, service } = await serverForTest();
  const file = await service.files.get("default", await client.upload("a.txt", "a"));
  const ids = [file.id];
  await service.store.write(async (db) => {
    for (let n = 1; n < 2500; n++) {
      ids.push(`file-${n}`);
      await db
        .insertInto("files")
        .values({ ...file, seq: undefined, id: `file-${n}` })
        .execute();
    }
  });
  const page = async (query: string) => {
    const { data, has_more } = await client.call("GET", `/files?${query}`);
    return [data.map(({ id }: Json) => id), has_more];
  };
  expect(await page("order=desc")).toEqual([ids.toReversed(), false]);
  expect(await page("order=asc&limit=2000")).toEqual([ids.slice(0, 2000), true]);
  expect(await page("order=asc&after=file-499")).toEqual([ids.slice(500), false]);
  expect(await page("order=asc&before=file-2400&limit=1500")).toEqual([ids.slice(900, 2400), true]);
});

test("a page of large items ends early, and paging goes on to the last in either direction", async () => {
  const { client } = await serverForTest();
  const content = Array(4).fill({ type: "text", text: "x".repeat(250_000) });
  const { id } = await client.call("POST", "/threads", { messages: Array(9).fill({ role: "user", content }) });
  const page = (query: string) => client.call("GET", `/threads/${id}/messages?limit=100&${query}`);
  const first = await page("");
  const second = await page(`after=${first.last_id}`);
  const third = await page(`after=${second.last_id}`);
  expect([first, second, third].map(({ data, has_more }) => [data.length, has_more])).toEqual([
    [4, true],
    [4, true],
    [1, false],
  ]);
  expect(await page(`before=${third.first_id}`)).toMatchObject({ first_id: second.first_id, last_id: second.last_id });
});
