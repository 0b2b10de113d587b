import { expect, test } from "vitest";
import type { Json } from "../../support/client.js";
import { containersOfServer } from "../../support/engine.js";
import { serverForTest } from "../../support/server.js";
import { startLongCell } from "./scene.js";

test("more threads than sandboxes queue, evict and carry on, within the bound", async () => {
  const server = await serverForTest({ maxSandboxes: 2, pool: 1 });
  let most = 0;
  const work = async (seed: number): Promise<string[]> => {
    const thread = server.client.thread(`thread-${seed}`);
    const fates = [(await thread.run(`total = ${seed}`)).variables];
    for (const round of [1, 2]) {
      const cell = await thread.run("total += 10\ntotal");
      expect(cell.logs).toBe(String(seed + 10 * round));
      fates.push(cell.variables);
      most = Math.max(most, (await containersOfServer(server)).length);
    }
    return fates;
  };
  const fates = await Promise.all([1, 2, 3, 4].map(work));
  expect([...new Set(fates.flat())].sort()).toEqual(["kept", "restored"]);
  expect(most).toBe(2);
});

test("the thread that has been idle longest gives up its sandbox, and no other does", async () => {
  const { client } = await serverForTest({ maxSandboxes: 2 });
  for (const id of ["a", "b", "a", "c"]) await client.thread(id).run("x = 1");
  const hasSandbox = async (id: string) => (await client.thread(id).state()) !== "none";
  expect(await Promise.all(["a", "b", "c"].map(hasSandbox))).toEqual([true, false, true]);
  expect((await client.thread("a").run("x")).variables).toBe("kept");
});

test("past the queue's bound a request gets 429 and leaves no trace, and those that wait are served", async () => {
  const { client, service } = await serverForTest({ maxSandboxes: 1, maxQueue: 2 });
  await startLongCell(client, "busy", "");
  const waiting = [1, 2].map((n) => client.thread(`waiting-${n}`).run(`${n}`));
  await expect.poll(() => service.pool.gauges.waiting).toBe(2);

  const refused = await client.request("POST", "/threads/late/executions", { code: "3" });
  expect([refused.status, refused.headers.get("retry-after")]).toEqual([429, "2"]);
  expect(await refused.json()).toMatchObject({ error: { code: "overloaded", type: "rate_limit_error" } });
  expect((await client.refusal("GET", "/threads/late/executions")).status).toBe(404);

  await client.call("POST", "/threads/busy/interrupt");
  expect((await Promise.all(waiting)).map(({ logs }) => logs)).toEqual(["1", "2"]);
  expect((await client.thread("late").run("3")).logs).toBe("3");
});

test("a cell that is interrupted while it waits for a sandbox leaves the queue and never runs", async () => {
  const { client, service } = await serverForTest({ maxSandboxes: 1 });
  await startLongCell(client, "busy", "");
  const waiting = client.thread("waiting").run("print('ran')");
  await expect.poll(() => service.pool.gauges.waiting).toBe(1);
  await client.call("POST", "/threads/waiting/interrupt");
  expect(await waiting).toMatchObject({ status: "cancelled", logs: expect.stringContaining("did not run") });
  expect(service.pool.gauges.waiting).toBe(0);
});

test("a thread with many cells queued does not keep the only sandbox from another", async () => {
  const { client } = await serverForTest({ maxSandboxes: 1 });
  const greedy = client.thread("greedy");
  await greedy.run("import time\nturns = 0");
  const cells = Array.from({ length: 90 }, () => greedy.run("time.sleep(0.5)\nturns += 1"));
  await expect.poll(async () => (await greedy.steps()).length).toBeGreaterThan(2);
  await client.thread("other").run("1");
  const fates = async () => (await greedy.steps()).map(({ execution }: Json) => execution?.variables);
  await expect.poll(fates).toContain("restored");
  await client.call("DELETE", greedy.path);
  expect((await Promise.all(cells)).map(({ status }) => status)).toContain("cancelled");
});

test("simultaneous first requests on one thread make one sandbox", async () => {
  let made = 0;
  const { client } = await serverForTest({ adjust: () => void made++ });
  const count = () => client.thread("new").run("n = globals().get('n', 0) + 1\nn");
  const cells = await Promise.all(Array.from({ length: 8 }, count));
  expect(cells.map(({ logs }) => Number(logs)).sort()).toEqual([1, 2, 3, 4, 5, 6, 7, 8]);
  expect(made).toBe(1);
});
