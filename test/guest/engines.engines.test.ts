// The engines that people run, in a virtual machine with cgroup v2, systemd and swap.
import { afterAll, beforeAll, describe, test, vi } from "vitest";
import type { Engine } from "../../src/sandbox/docker/engine.js";
import { MiB } from "../../src/sizes.js";
import { testLimitCases } from "../interpreter/cells/limit-cases.js";
import { BUILD_CASES } from "./build-cases.js";
import { type Case, ENGINE_CASES, SLOW_FLAGS } from "./cases.js";
import { ENGINES, Guest } from "./guest.js";

/** Only the most telling cases, for a machine that has minutes and no KVM. */
const IS_BRIEF = process.env.THREADBOX_TEST_ENGINES === "brief";
const HALF_HOUR = 1_800_000;

vi.setConfig({ testTimeout: HALF_HOUR, hookTimeout: HALF_HOUR });
const guest = new Guest();
beforeAll(() => guest.boot());
afterAll(() => guest.stop());

for (const name of ENGINES) {
  const isWanted = ({ on = ENGINES, briefly = [] }: Case): boolean => (IS_BRIEF ? briefly : on).includes(name);
  const cases = [...ENGINE_CASES, ...BUILD_CASES].filter(isWanted);
  if (cases.length === 0) continue;
  describe(`on ${name}`, () => {
    let engine: Engine;
    beforeAll(async () => {
      engine = await guest.startEngine(name);
      vi.stubEnv("DOCKER_HOST", engine.address);
      return () => void vi.unstubAllEnvs();
    });
    for (const { title, run } of cases) test(title, () => run({ guest, name, engine }));
    if (IS_BRIEF) return;
    // An emulated network is too slow to hand over a large file in time.
    const flags = { ...SLOW_FLAGS, storage: 2 * MiB };
    describe("with the pool on", () => testLimitCases(flags, { countsFiles: !name.endsWith("podman") }));
  });
}
