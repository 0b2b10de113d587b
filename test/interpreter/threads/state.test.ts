import { expect, test } from "vitest";
import { MiB } from "../../../src/sizes.js";
import { startServeCommand } from "../../support/command.js";
import { blobsIn, temporaryFolder } from "../../support/folders.js";
import { serverForTest } from "../../support/server.js";

const DEFINITIONS = `import os, threading, scipy.stats, numpy as np, pandas as pd
from dataclasses import dataclass
@dataclass
class Point:
    x: int
def scaled(n): return n * factor
factor = 2
origin = Point(0)
first = second = [1]
table = pd.DataFrame({"n": np.arange(3)})
letters = (c for c in "abc")
os.environ["STAGE"] = "two"
os.makedirs("out/empty"); os.symlink("out/run.sh", "latest")
open("out/run.sh", "w").write("#!/bin/sh\\necho ran"); os.chmod("out/run.sh", 0o755)`;

test("variables last from cell to cell, and stay in their thread", async () => {
  const { client } = await serverForTest();
  const thread = client.thread("mine");
  expect(await thread.run("total = 20")).toMatchObject({ kinds: [], outcome: "ok", variables: "kept" });
  expect((await thread.run("total + 1")).logs).toBe("21");
  expect((await client.thread("other").run("total")).logs).toContain("NameError");
});

test("after SIGTERM and a new start, a thread has its steps, files and every variable that can be saved", async () => {
  const dataDir = temporaryFolder();
  const before = await startServeCommand(dataDir);
  const upload = await before.client.upload("in.txt", "attached");
  const { step, outcome } = await before.client.thread("t").run(DEFINITIONS, { file_ids: [upload] });
  expect(outcome).toBe("ok");
  const files = await before.client.thread("t").files();
  before.child.kill("SIGTERM");
  expect((await before.ended).status).toBe(0);

  const thread = (await startServeCommand(dataDir)).client.thread("t");
  expect(await thread.steps()).toEqual([step]);
  expect(await thread.files()).toEqual(files);
  const cell = await thread.run("factor = 5");
  expect(cell).toMatchObject({ variables: "restored", lost_variables: ["letters"], files: [] });
  expect(cell.logs).toMatch(/restored.*lost: letters/);
  for (const [code, logs] of [
    ["scaled(2)", "10"],
    ["first is second, isinstance(origin, Point), origin", "(True, True, Point(x=0))"],
    ["int(table.n.sum()), float(scipy.stats.norm.cdf(0)), os.environ['STAGE']", "(3, 0.5, 'two')"],
    [`open("${upload}").read(), os.path.isdir("out/empty")`, "('attached', True)"],
    ["!./latest", "ran\n"],
  ] as const) {
    expect(await thread.run(code)).toMatchObject({ logs, variables: "kept" });
  }
});

test("an idle sandbox is frozen, and wakes for the next cell", async () => {
  const thread = (await serverForTest()).client.thread("t");
  await thread.run("letters = iter('abc')");
  await expect.poll(thread.state).toBe("frozen");
  expect(await thread.run("next(letters)")).toMatchObject({ logs: "'a'", variables: "kept" });
});

test("a sandbox that stays idle is removed, and its variables come back without a word", async () => {
  const thread = (await serverForTest({ idle: 0.2 })).client.thread("t");
  await thread.run("count = 0");
  for (const logs of ["1", "2"]) {
    await expect.poll(thread.state).toBe("none");
    expect(await thread.run("count += 1\ncount")).toMatchObject({ logs, variables: "restored", lost_variables: [] });
  }
});

test("a value that is too large, too slow or will not load costs only itself", async () => {
  const thread = (await serverForTest({ idle: 0.2, memory: 256 * MiB })).client.thread("t");
  await thread.run(`import time
class Slow:
    def __reduce__(self): time.sleep(60)
class Broken:
    def __reduce__(self): return int, ("not a number",)
large, slow, broken, small = bytes(80 << 20), Slow(), Broken(), 1`);
  await expect.poll(thread.state).toBe("none");
  const cell = await thread.run("print(small)");
  expect(cell).toMatchObject({ variables: "restored", lost_variables: ["large", "slow", "broken"] });
  expect(cell.logs).toMatch(/\n1\n$/);
});

test("values whose module is missing from the next sandbox cost only themselves", async () => {
  const thread = (await serverForTest({ idle: 0.2 })).client.thread("t");
  await thread.run(`import sys; sys.path.append("/tmp")
with open("/tmp/passing.py", "w") as f: f.write("class Bag(list): pass\\ndef pack(): pass")
del f
from passing import Bag, pack
before = [1]; bag = Bag([before]); bag.label = "x"; nested = {"in": bag}; after = before`);
  await expect.poll(thread.state).toBe("none");
  const cell = await thread.run("before is after, after");
  expect(cell).toMatchObject({ variables: "restored", lost_variables: ["Bag", "pack", "bag", "nested"] });
  expect(cell.logs).toMatch(/\(True, \[1\]\)$/);
});

test("a value that kills Python only as it is restored does not keep its thread from running", async () => {
  const thread = (await serverForTest({ idle: 0.2 })).client.thread("t");
  await thread.run(`import os
os.mkdir("/tmp/old")
class Fatal:
    def __reduce__(self): return eval, ("__import__('os').path.exists('/tmp/old') or __import__('os')._exit(1)",)
fatal = Fatal()`);
  await expect.poll(thread.state).toBe("none");
  const cell = await thread.run("1");
  expect(cell).toMatchObject({ outcome: "ok", variables: "lost", lost_variables: ["os", "Fatal", "fatal"] });
});

test("deleting a sandbox drops the variables and keeps the files", async () => {
  const { client } = await serverForTest();
  const thread = client.thread("t");
  await thread.run("secret = 1; open('a.txt', 'w').write('kept')");
  await client.call("DELETE", `${thread.path}/sandbox`);
  expect(await thread.state()).toBe("none");
  expect((await thread.run("'secret' in globals(), open('a.txt').read()")).logs).toBe("(False, 'kept')");
});

test("with --retain-days an untouched thread goes, with all that it stored", async () => {
  const { client, dataDir } = await serverForTest({ retainDays: 4 / 86_400, idle: 0.2 });
  const thread = client.thread("t");
  const { files } = await thread.run("n = 1; open('a.txt', 'w').write('old')");
  await expect.poll(async () => (await client.request("GET", `${thread.path}/files`)).status).toBe(404);
  expect((await client.refusal("GET", `/files/${files[0]?.id}`)).status).toBe(404);
  await expect.poll(() => blobsIn(dataDir)).toEqual([]);
});

test("warm sandboxes have the libraries loaded but not named, and random numbers of their own", async () => {
  const { client, service } = await serverForTest({ pool: 2 });
  await expect.poll(() => service.pool.gauges.warm, { timeout: 150_000 }).toBe(2);
  const code = `import sys, random
print("pandas" in sys.modules, "matplotlib.pyplot" in sys.modules, {"pd", "pandas", "plt", "np"} & set(globals()))
import numpy
print(random.random()); print(numpy.random.rand())`;
  const cells = await Promise.all(["a", "b"].map((id) => client.thread(id).run(code)));
  const [first, second] = cells.map(({ logs }) => logs.trim().split("\n"));
  expect([first?.[0], second?.[0], ...cells.map(({ images }) => images)]).toEqual([
    "True True set()",
    "True True set()",
    [],
    [],
  ]);
  expect(new Set([...(first ?? []), ...(second ?? [])]).size).toBe(5);
  await expect.poll(() => service.pool.gauges.warm, { timeout: 150_000 }).toBe(2);
});
