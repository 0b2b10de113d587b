import { describe, expect, onTestFinished, test } from "vitest";
import { EngineProxy } from "../../../bench/soak/engine-proxy.js";
import { sharedEngine } from "../../support/engine.js";
import { temporaryFolder } from "../../support/folders.js";
import { clientOf, expectOutage, expectToSurvive, serviceForTest, startLongCell } from "./scene.js";

const shared = await sharedEngine();

async function behindProxy() {
  const proxy = new EngineProxy(shared);
  onTestFinished(() => proxy.close());
  await proxy.start();
  return { engine: shared, proxy, dockerHost: proxy.address };
}

describe("with every connection to the engine dropped for a while", () => {
  test("threads carry on, and the containers that were cut off are removed", async () => {
    const { proxy, ...command } = await behindProxy();
    await expectToSurvive(command, async (service) => {
      await proxy.stop();
      await expectOutage(service);
      await proxy.start();
    });
  });

  test("a cell is not blamed for a connection that is back at once", async () => {
    const { proxy, ...command } = await behindProxy();
    const service = await serviceForTest({ ...command, flags: ["--data-dir", temporaryFolder(), "--pool", "0"] });
    const { rest } = await startLongCell(clientOf(service), "busy", "");
    await proxy.stop();
    await proxy.start();
    expect(await rest).toContain("thread.run.step.failed");
  });

  test("the warm pool fills again", async () => {
    const { proxy, ...command } = await behindProxy();
    const service = await serviceForTest({ ...command, flags: ["--data-dir", temporaryFolder(), "--pool", "1"] });
    const [first] = await service.containers();
    await proxy.stop();
    await expectOutage(service);
    await proxy.start();
    await expect.poll(async () => (await service.containers()).map(({ Id }) => Id === first?.Id)).toEqual([false]);
    expect((await clientOf(service).thread("new").run("1 + 1")).logs).toBe("2");
  });
});
