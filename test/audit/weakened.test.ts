import { beforeAll, expect, test } from "vitest";
import { checksFor } from "../../src/audit/audit.js";
import { audit } from "../../src/cli/audit.js";
import { settingsOf } from "../../src/service/core.js";
import { defaultFlags } from "../../src/service/flags.js";
import { terminalHost } from "../../src/setup/terminal-host.js";
import { MiB } from "../../src/sizes.js";
import { provideRuntime } from "../support/engine.js";
import { GVISOR_WEAKENINGS, host, SMALL, WEAKENINGS, type Weakening } from "./weakenings.js";

async function resultOf(id: string, { promised, actual, adjust, arrange }: Partial<Weakening>) {
  const flags = { ...defaultFlags(), ...SMALL, ...promised };
  const checks = checksFor({ ...settingsOf(flags), runtime: flags.runtime }, [id]);
  const report = await audit({ ...flags, ...actual }, checks, {
    host: terminalHost(),
    adjust: adjust ?? (await arrange?.()),
  });
  expect(report.passed).toBe(report.checks[0]?.passed);
  return report.checks[0];
}

beforeAll(() => provideRuntime("runsc"), 900_000);

test("every check has a weakening that tries it", () => {
  expect(Object.keys(WEAKENINGS)).toEqual(checksFor(settingsOf(defaultFlags())).map(({ id }) => id));
});

for (const [runtime, weakenings] of Object.entries({ runc: WEAKENINGS, runsc: GVISOR_WEAKENINGS })) {
  for (const [id, weakening] of Object.entries(weakenings)) {
    test(`under ${runtime}, ${id} turns red with ${weakening.what}`, async () => {
      expect(await resultOf(id, { ...weakening, promised: { runtime, ...weakening.promised } })).toMatchObject({
        id,
        passed: false,
        observed: expect.stringMatching(weakening.observed),
      });
    });
  }
}

test("a limit that is raised by less than the probe can notice is still red", async () => {
  const result = await resultOf("memory", { adjust: host({ Memory: 385 * MiB, MemorySwap: 385 * MiB }) });
  expect(result).toMatchObject({ passed: false, observed: expect.stringContaining("385 MiB; memory_limit") });
});

test("a check whose sandbox does not start is red, and says why", async () => {
  const result = await resultOf("user", {
    adjust: (specification) => void Object.assign(specification, { Cmd: ["python", "-c", "exit('no agent here')"] }),
  });
  expect(result).toMatchObject({
    passed: false,
    observed: expect.stringMatching(/could not be checked.*no agent here/),
  });
});
