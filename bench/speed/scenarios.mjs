// Each scenario yields rows: our samples, those that they are compared with, and the ratio to reach.
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { alternate, smallCell, smallCells, timed, warmUp } from "./sampling.mjs";

export const IMPORTS = "import pandas as pd, matplotlib.pyplot as plt";
const PACES = [
  { pace: "30 ms apart", count: 20, gapMs: 30 },
  { pace: "back to back", count: 50, gapMs: 0 },
];
const LOADS = {
  "700 MB of variables": `import numpy as np, pandas as pd
table = pd.DataFrame(np.random.rand(6_250_000, 8))
raw = b"x" * 300_000_000`,
  "1,000 unchanged files": `for n in range(1000): open(f"{n}.txt", "w").write(str(n))`,
};

async function* latency({ threadbox, jupyter }) {
  const [service, server] = [await threadbox(), await jupyter()];
  const [thread, kernel] = [service.newThread(), await server.newKernel()];
  await warmUp(thread, 1500);
  await warmUp(kernel);
  await service.poolReady();
  for (const [index, { pace, count, gapMs }] of PACES.entries()) {
    const samples = await alternate(10, smallCells(thread, count, gapMs), smallCells(kernel, count, gapMs));
    yield { name: `print(1), ${pace}`, against: "Jupyter", must: [0.7, 1][index], aim: [0.4, 0.5][index], ...samples };
  }
  const afterRest = (side) => () => sleep(1500).then(() => timed(() => smallCell(side)));
  const rested = await alternate(10, afterRest(thread), afterRest(kernel));
  yield { name: "print(1), 3 s apart, so that our sandbox is frozen", against: "Jupyter", ...rested };
  for (const [load, code] of Object.entries(LOADS)) {
    const loaded = service.newThread();
    await loaded.run(code);
    await warmUp(loaded);
    await service.poolReady();
    for (const { pace, count, gapMs } of PACES) {
      const samples = await alternate(5, smallCells(loaded, count, gapMs), smallCells(thread, count, gapMs));
      yield { name: `print(1), ${pace}, with ${load}`, against: "our empty case", must: 2, aim: 1.2, ...samples };
    }
    await loaded.close();
  }
}

/** Times `first` on a new thread, then leaves the pool full again. */
export async function onNewThread(service, first, poolSize) {
  const thread = service.newThread();
  const took = await timed(() => first(thread));
  await thread.close();
  await service.poolReady(poolSize);
  return took;
}

async function onNewKernel(server, first) {
  let kernel;
  const took = await timed(async () => {
    kernel = await server.newKernel();
    await first(kernel);
  });
  await kernel.close();
  return took;
}

async function* firstCell({ threadbox, jupyter }) {
  const [pooled, unpooled, server] = [await threadbox(), await threadbox(["--pool", "0"]), await jupyter()];
  const imports = (thread) => thread.run(IMPORTS);
  await pooled.poolReady();
  const ready = await alternate(
    8,
    () => onNewThread(pooled, imports),
    () => onNewKernel(server, imports),
  );
  yield { name: "First cell, pool ready", against: "a new Jupyter kernel", must: 0.05, aim: 0.02, ...ready };

  const inNewContainer = async () => {
    let fresh;
    const took = await timed(async () => {
      fresh = await jupyter();
      await imports(await fresh.newKernel());
    });
    await fresh.close();
    return took;
  };
  const empty = await alternate(6, () => onNewThread(unpooled, imports, 0), inNewContainer);
  yield { name: "First cell, pool empty", against: "a new Jupyter container", must: 0.7, aim: 0.4, ...empty };
}

async function* analysis({ threadbox, jupyter }) {
  const [service, server] = [await threadbox(), await jupyter()];
  const rows = Array.from(
    { length: 400_000 },
    (_, n) => `${1e6 + n},region-${n % 12},${1000 + ((n * 7919) % 9000)}.25`,
  );
  let round = 0;
  // New bytes each time, or our store would have them already.
  const csv = () => `id,region,revenue\n${round++},region-0,1\n${rows.join("\n")}\n`;
  const code = `${IMPORTS}\npd.read_csv("sales.csv").groupby("region").revenue.sum().plot.bar()\nplt.show()`;
  await service.poolReady();
  const samples = await alternate(
    8,
    (text = csv()) =>
      onNewThread(service, async (thread) => {
        assert.equal((await thread.run(code, { file_ids: [await service.upload("sales.csv", text)] })).images, 1);
      }),
    (text = csv()) =>
      onNewKernel(server, async (kernel) => {
        await server.upload("sales.csv", text);
        assert.equal((await kernel.run(code)).images, 1);
      }),
  );
  yield {
    name: "Upload a 10 MB CSV, group it, chart it",
    against: "a new Jupyter kernel",
    must: 0.5,
    aim: 0.3,
    ...samples,
  };
}

async function* output({ threadbox, jupyter }) {
  const [service, server] = [await threadbox(), await jupyter()];
  const [thread, kernel] = [await warmUp(service.newThread(), 5), await warmUp(await server.newKernel(), 5)];
  const flood = (side) => () =>
    timed(async () => assert.equal((await side.run("for n in range(100_000): print(n)")).logs.length, 588_890));
  await service.poolReady();
  const samples = await alternate(10, flood(thread), flood(kernel));
  yield { name: "100,000 printed lines", against: "Jupyter", must: 1, aim: 0.5, ...samples };
}

async function* throughput({ threadbox, jupyter }) {
  const service = await threadbox(["--max-sandboxes", "18"]);
  const [threads, kernels] = [[], []];
  for (let count = 0; count < 16; count++) {
    await service.poolReady();
    threads.push(await warmUp(service.newThread(), 50));
    kernels.push(await warmUp(await (await jupyter()).newKernel(), 50));
  }
  const cellsPerSecond = (sides) => async () => {
    await Promise.all(sides.map(smallCell));
    return (sides.length * 50_000) / (await timed(() => Promise.all(sides.map((side) => smallCells(side, 49, 0)()))));
  };
  const samples = await alternate(5, cellsPerSecond(threads), cellsPerSecond(kernels));
  const row = { name: "Cells a second over 16 threads", against: "Jupyter", unit: "/s", moreIsBetter: true };
  yield { ...row, must: 1.5, aim: 3, ...samples };
}

async function* memory({ threadbox, jupyter }) {
  const service = await threadbox();
  const idleMegabytes = async (side, owner) => {
    await side.run("import pandas");
    await sleep(1000);
    const bytes = await owner.memory();
    await owner.close();
    return bytes / 1e6;
  };
  const samples = await alternate(
    3,
    async (thread = service.newThread()) => {
      await service.poolReady();
      return idleMegabytes(thread, thread);
    },
    async () => {
      const server = await jupyter();
      return idleMegabytes(await server.newKernel(), server);
    },
  );
  const row = { name: "Memory, idle with pandas loaded", against: "a Jupyter container", unit: "MB" };
  yield { ...row, must: 0.8, aim: 0.5, ...samples };
}

export const scenarios = { latency, firstCell, analysis, output, throughput, memory };
