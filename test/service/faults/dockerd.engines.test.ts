import { afterAll, beforeAll, describe, test } from "vitest";
import { checkRoomForEngine, sharedEngine } from "../../support/engine.js";
import { expectOutage, expectToSurvive } from "./scene.js";
import { SecondEngine } from "./second-engine.js";

const shared = await sharedEngine();

describe("on a real engine of the test's own", () => {
  let engine: SecondEngine;
  beforeAll(async () => {
    checkRoomForEngine(shared);
    engine = new SecondEngine();
    await engine.start();
    await engine.copyImage(shared, shared.image);
  }, 900_000);
  afterAll(() => engine?.remove());

  test.each(["SIGTERM", "SIGKILL"] as const)("threads carry on after the engine is ended with %s", async (signal) => {
    await expectToSurvive({ engine, dockerHost: engine.address }, async (service) => {
      await engine.stop(signal);
      await expectOutage(service);
      await engine.start();
    });
  });
});
