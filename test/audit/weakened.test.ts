import { expect, test } from "vitest";
import { checksFor } from "../../src/audit/audit.js";
import type { Specification } from "../../src/sandbox/docker/specification.js";
import { settingsOf } from "../../src/service/core.js";
import { defaultFlags } from "../../src/service/flags.js";
import { MiB } from "../../src/sizes.js";
import { NEED_THE_HOST, resultOf, testWeakenings } from "./cases.js";
import { host, WEAKENINGS } from "./weakenings.js";

test("every check has a weakening that tries it", () => {
  expect(Object.keys(WEAKENINGS)).toEqual(checksFor(settingsOf(defaultFlags())).map(({ id }) => id));
});

testWeakenings("runc", WEAKENINGS, (id) => !NEED_THE_HOST.includes(id));

test("a limit that is raised by less than the probe can notice is still red", async () => {
  const result = await resultOf("memory", { adjust: host({ Memory: 385 * MiB, MemorySwap: 385 * MiB }) });
  expect(result).toMatchObject({ passed: false, observed: expect.stringContaining("385 MiB; memory_limit") });
});

test("a supervisor that confines itself holds the limits that an engine leaves unset", async () => {
  const adjust = (specification: Specification): void => {
    specification.Cmd = specification.Cmd?.map((word) => word.replace('"confine":false', '"confine":true'));
    const Ulimits = ["nofile", "core"].map((Name) => ({ Name, Soft: 8192, Hard: 8192 }));
    host({ Ulimits, SecurityOpt: ["no-new-privileges", "seccomp=unconfined"] })(specification);
  };
  for (const id of ["open-files", "core-dumps", "user-namespaces"]) {
    expect(await resultOf(id, { adjust })).toMatchObject({ id, passed: true });
  }
  // Its own filter must not pass for the engine's.
  expect(await resultOf("seccomp", { adjust })).toMatchObject({ passed: false });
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
