import { once } from "node:events";
import { expect, test } from "vitest";
import { WebSocket } from "ws";
import { type Json, parseEvents, summarize } from "../support/client.js";
import { beginCell, pairForFile, WAIT } from "./pair.js";

const [one, other] = pairForFile();

/** A thread whose sandbox is in the first replica, as each of the two sees it. */
async function heldThread(code = "x = 0") {
  const near = one.client.newThread();
  await near.run(code);
  return { near, far: other.client.thread(near.id) };
}

test("cells share their variables and files, whichever replica they reach", async () => {
  const { near, far } = await heldThread("import threading\nlock = threading.Lock(); x = 0");
  for (const [index, thread] of [far, near, far, near].entries()) {
    expect(await thread.run("x += 1; x")).toMatchObject({ logs: `${index + 1}`, variables: "kept" });
  }
  const file_ids = [await other.client.upload("in.txt", "é𝄞")];
  const cell = await far.run("open('out.txt', 'w').write(open('in.txt').read() * 2)", { file_ids });
  expect(String(await other.client.download(cell.files[0]?.id ?? ""))).toBe("é𝄞é𝄞");
  expect([one.service.pool.gauges.total, other.service.pool.gauges.total]).toEqual([1, 0]);
});

test("first cells that reach both replicas at once start one sandbox", async () => {
  const near = one.client.newThread();
  const threads = [near, other.client.thread(near.id)];
  const count = "n = globals().get('n', 0) + 1; n";
  const cells = await Promise.all([...threads, ...threads, ...threads].map((thread) => thread.run(count)));
  expect(cells.map(({ logs }) => logs).sort()).toEqual(["1", "2", "3", "4", "5", "6"]);
  expect(cells.map(({ variables }) => variables)).toEqual(Array(6).fill("kept"));
});

test("cells that are sent on run in the order in which they came", async () => {
  const { near } = await heldThread("order = []");
  const ref = { tenant: "default", id: near.id };
  const numbers = [...Array(30).keys()];
  await Promise.all(numbers.map((n) => other.service.interpreter.execute(ref, { code: `order.append(${n})` })));
  expect(JSON.parse((await near.run("print(order)")).logs)).toEqual(numbers);
});

test.each([
  ["the holder", "the other", one, other],
  ["the other", "the holder", other, one],
  ["the other", "the other", other, other],
])("a cell streams through %s, and is seen and interrupted through %s", async (_, __, first, second) => {
  const { near } = await heldThread();
  const { text } = await beginCell(first.client, near.id, WAIT);
  expect(await second.client.thread(near.id).state()).toBe("running");
  expect((await second.client.call("GET", "/sandboxes")).data).toMatchObject([{ thread_id: near.id }]);
  expect(await second.client.call("POST", `${near.path}/interrupt`)).toMatchObject({ interrupted: true });
  expect(summarize(parseEvents(await text).at(-2)?.data)).toMatchObject({ outcome: "interrupted", variables: "kept" });
});

test("the holder's refusals reach the caller as they are", async () => {
  const { near } = await heldThread();
  const [there, here] = await Promise.all(
    [other, one].map(({ client }) =>
      client.refusal("POST", `${near.path}/executions`, { code: "1", file_ids: ["no"] }),
    ),
  );
  expect(there).toEqual(here);
  expect(there).toMatchObject({ status: 404 });
});

test("a repeated key runs once across replicas", async () => {
  const { near, far } = await heldThread();
  const cells = await Promise.all([far, near, far].map((t) => t.run("x += 1; x", {}, { "idempotency-key": "once" })));
  expect(new Set(cells.map(({ step }) => step.id)).size).toBe(1);
  expect((await far.run("x")).logs).toBe("1");
});

test("another replica changes the files of a running sandbox, resets it and deletes it", async () => {
  const { near, far } = await heldThread();
  const ref = { tenant: "default", id: near.id };
  const { interpreter, files } = other.service;
  const id = await other.client.upload("a.txt", "a");
  expect(await interpreter.attach(ref, [id])).toEqual(new Map([[id, "/mnt/data/a.txt"]]));
  await interpreter.applyLayout(ref, { files: new Map([["/mnt/data/b.txt", await files.get("default", id)]]) });
  await interpreter.removeFile(ref, "/mnt/data/a.txt");
  expect(await near.run("import os; x, os.listdir()")).toMatchObject({ logs: "(0, ['b.txt'])", variables: "kept" });
  await interpreter.reset(ref);
  expect((await near.run("'x' in globals()")).logs).toBe("False");
  await other.client.call("DELETE", far.path);
  expect(one.service.pool.gauges.total).toBe(0);
});

test("an evicted thread is held by nobody, and comes back where it is next asked for", async () => {
  const { near, far } = await heldThread();
  await other.service.interpreter.evict({ tenant: "default", id: near.id });
  await expect.poll(() => one.service.store.db.selectFrom("holds").selectAll().execute()).toEqual([]);
  expect(await far.run("x")).toMatchObject({ logs: "0", variables: "restored" });
  expect([one.service.pool.gauges.total, other.service.pool.gauges.total]).toEqual([0, 1]);
});

test("a connection that breaks under a cell costs no output, and the cell runs once", async () => {
  const { near, far } = await heldThread();
  const code = "import time\nx += 1\nprint('begun')\nfor n in range(20): print(n); time.sleep(0.1)";
  const { text } = await beginCell(other.client, near.id, code);
  (await other.service.replicas.reach(one.service.store.lease.id)).close();
  const events = parseEvents(await text);
  const pieces = events.flatMap(({ data }) => data.delta?.step_details.tool_calls[0].code_interpreter.outputs ?? []);
  const whole = `begun\n${[...Array(20).keys()].join("\n")}\n`;
  expect(pieces.map(({ logs }: Json) => logs).join("")).toBe(whole);
  expect(summarize(events.at(-2)?.data).logs).toBe(whole);
  expect((await far.run("x")).logs).toBe("1");
});

test.each([
  ["nothing", () => ""],
  ["a tenant's key", () => one.key],
  ["another replica's secret", () => other.service.replicas.answerer.secret],
])("a caller that shows %s is not taken for a replica", async (_, secret) => {
  const socket = new WebSocket(`${one.url}/replicas`, { headers: { authorization: `Bearer ${secret()}` } });
  expect(String((await once(socket, "error"))[0])).toContain("401");
});
