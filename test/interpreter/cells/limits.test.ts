import { expect, test } from "vitest";
import { serverForTest } from "../../support/server.js";
import { expectRollbackFromFullMemory, TIGHT } from "./full-memory.js";
import { HOG, LIMITS, testLimitsUnder } from "./limit-cases.js";

test("a warm sandbox, whose spare shares much with the worker, is rolled back each time it runs out of memory", async () => {
  const { client, service } = await serverForTest({ ...LIMITS, pool: 1, maxSandboxes: 1 });
  await expect.poll(() => service.pool.gauges.warm, { timeout: 150_000 }).toBe(1);
  const [container] = await service.launcher.containers();
  expect(await container?.confinement()).toMatchObject({ memory: LIMITS.memory });
  for (let round = 0; round < 15; round++) {
    expect(await client.thread("warm").run(HOG)).toMatchObject({ outcome: "memory_limit", variables: "rolled_back" });
  }
});

test("near the memory limit the supervisor keeps to the worker's CPU, for that cell only", async () => {
  const thread = (await serverForTest(LIMITS)).client.thread("near");
  const near = await thread.run(`import os, time
cpus = os.sched_getaffinity(0); os.sched_setaffinity(0, {max(cpus)})
block = b"x" * (280 << 20)
for _ in range(3000):
    if os.sched_getaffinity(1) != {max(cpus)}: time.sleep(0.01)
os.sched_getaffinity(1) == {max(cpus)}`);
  expect(near.logs).toBe("True");
  await thread.run("del block");
  // The old spare may still hold the block as the next cell begins.
  await expect.poll(async () => (await thread.run("os.sched_getaffinity(1) == cpus")).logs).toBe("True");
});

test.each([0, 200, 995])(
  "from a starting score of %i, a file that takes the last memory is rolled back",
  async (score) => {
    const { client, service } = await serverForTest({
      ...TIGHT,
      adjust: ({ HostConfig }) => void Object.assign(HostConfig, { OomScoreAdj: score }),
    });
    const thread = client.thread("full");
    await thread.run("pass");
    const [container] = await service.launcher.containers();
    expect(await container?.confinement()).toMatchObject(TIGHT);
    await expectRollbackFromFullMemory(thread);
  },
);

testLimitsUnder("runc");
