// Our cost at ten times the size, against our own at the smaller one.
import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { alternate, smallCell, smallCells, timed, warmUp } from "./sampling.mjs";

async function* attachments({ threadbox }) {
  const service = await threadbox(["--pool", "0"]);
  const attach = (megabytes) => async () => {
    const thread = await warmUp(service.newThread(), 1);
    const content = Buffer.alloc(megabytes * 1e6, randomBytes(1 << 16));
    let id;
    const took = await timed(async () => {
      id = await service.upload("data.bin", content);
      await thread.run("pass", { file_ids: [id] });
    });
    await thread.close();
    await service.call("DELETE", `/v1/files/${id}`);
    return took;
  };
  const samples = await alternate(3, attach(500), attach(50));
  yield { name: "Upload and attach 500 MB", against: "50 MB", must: 12, aim: 10, ...samples };
}

async function* liveThreads({ threadbox }) {
  const withThreads = async (count) => {
    const service = await threadbox(["--pool", "0", "--max-sandboxes", "100"]);
    for (let made = 1; made < count; made++) await smallCell(service.newThread());
    return smallCells(await warmUp(service.newThread(), 1000), 50, 0);
  };
  const samples = await alternate(10, await withThreads(100), await withThreads(10));
  yield { name: "print(1) among 100 live threads", against: "10 threads", must: 2, aim: 1.2, ...samples };
}

async function* steps({ threadbox }) {
  const withSteps = async (count) => {
    const service = await threadbox(["--pool", "0"]);
    const thread = await warmUp(service.newThread(), count);
    const page = () => timed(() => service.call("GET", `${thread.path}/executions`));
    return { cells: smallCells(thread, 20, 0), page };
  };
  const [many, few] = [await withSteps(10_000), await withSteps(1000)];
  const row = { against: "1,000 steps", must: 2, aim: 1.2 };
  yield { ...row, name: "print(1) after 10,000 steps", ...(await alternate(10, many.cells, few.cells)) };
  yield { ...row, name: "A page of 10,000 steps", ...(await alternate(200, many.page, few.page)) };
}

async function* neighbours({ threadbox }) {
  const service = await threadbox(["--pool", "0"]);
  const [quiet, loud] = [await warmUp(service.newThread()), await warmUp(service.newThread(), 1)];
  const large = randomBytes(500e6);
  const disturbances = {
    "a 500 MB upload": () => service.upload("large.bin", large),
    "a flood of output": () =>
      loud.run("import time\nend = time.time() + 3\nwhile time.time() < end: print('x' * 999)"),
  };
  for (const [name, disturb] of Object.entries(disturbances)) {
    const during = async () => {
      let isOver = false;
      const disturbance = disturb().finally(() => {
        isOver = true;
      });
      const samples = [];
      for (; !isOver; await sleep(30)) samples.push(await timed(() => smallCell(quiet)));
      await disturbance;
      return samples;
    };
    const samples = await alternate(3, during, smallCells(quiet, 50, 30));
    yield { name: `print(1) beside ${name}`, against: "a quiet service", must: 5, aim: 2, ...samples };
  }
}

export const growth = { attachments, liveThreads, steps, neighbours };
