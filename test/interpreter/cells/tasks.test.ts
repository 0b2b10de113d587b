import { expect, test } from "vitest";
import { serverForFile } from "../../support/server.js";

const server = serverForFile();
const WORK = "import asyncio\nasync def work(seconds):\n    await asyncio.sleep(seconds)\n    return 5\n";

test.each([
  "task = asyncio.create_task(work(0))",
  "from asyncio import create_task\ntask = create_task(work(0), name='mine')",
  "task = asyncio.ensure_future(work(0))",
  "asyncio.run(work(0))\ntask = asyncio.get_event_loop().create_task(work(0))",
  "task = asyncio.create_task(work(0))\nasyncio.run(work(0));",
  "await work(0)\ntask = asyncio.create_task(work(0))",
])("the task of %j is awaited in the next cell", async (code) => {
  const thread = server.client.thread("tasks");
  expect((await thread.run(WORK + code)).outcome).toBe("ok");
  expect(await thread.run("await task")).toMatchObject({ outcome: "ok", logs: "5" });
});

test("a task that nothing awaits still runs", async () => {
  const code = "import asyncio\nasync def say(): print('ran')\nasyncio.create_task(say());";
  expect((await server.client.newThread().run(code)).logs).toBe("ran\n");
});

test("an unfinished task is named once, outlasts a rollback, and goes on in later cells", async () => {
  const thread = server.client.newThread();
  const start = "import asyncio\ngo = asyncio.Event()\nasync def wait(): await go.wait(); return 5\n";
  expect((await thread.run(`${start}task = asyncio.create_task(wait())`)).logs).toMatch(/^\[.*not finished.*: wait\./);
  expect((await thread.run("import os; os._exit(1)")).variables).toBe("rolled_back");
  expect((await thread.run("go.set()")).logs).toBe("");
  expect((await thread.run("task.result()")).logs).toBe("5");
});

test("another thread still needs a loop of its own", async () => {
  const code = `${WORK}from concurrent.futures import ThreadPoolExecutor
pool = ThreadPoolExecutor(1)
type(pool.submit(asyncio.get_event_loop).exception()).__name__, pool.submit(asyncio.run, work(0)).result()`;
  expect((await server.client.newThread().run(code)).logs).toBe("('RuntimeError', 5)");
});

test.each(["", "\nawait asyncio.sleep(0.01)"])(
  "a task's failure is told once, unless it is awaited%j",
  async (wait) => {
    const thread = server.client.thread("tasks");
    const start = "import asyncio\nasync def fail(): raise ValueError('bad')\ntask = asyncio.create_task(fail())";
    expect((await thread.run(start + wait)).logs).toMatch(/^\[The asyncio task fail failed.*ValueError\('bad'\)\]\n$/);
    expect((await thread.run("del task")).logs).toBe("");
    expect((await thread.run(`${start}\ntry: await task\nexcept ValueError: pass`)).logs).toBe("");
  },
);

test("an older idiom in a task gets its sentence in the cell that ran it", async () => {
  const code = `import asyncio, time
async def late():
    try: time.clock()
    except Exception: pass
task = asyncio.create_task(late())`;
  expect((await server.client.thread("tasks").run(code)).logs).toContain("time.perf_counter");
});
