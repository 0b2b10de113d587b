import { expect, test } from "vitest";
import { type EngineInfo, inspectEngine, shortcomingsOf } from "../../src/setup/engine/fitness.js";
import { engine } from "./machine.js";

const fit: EngineInfo = { ...(await inspectEngine(engine)), SwapLimit: true };

test("the engine under test can enforce every limit", () => {
  expect(shortcomingsOf(fit, { cpus: 1, runtime: "runc" })).toEqual([]);
});

test.each<[Partial<EngineInfo>, string]>([
  [{ OSType: "windows" }, "Switch it to Linux containers"],
  [{ MemoryLimit: false }, "memory cgroup controller"],
  [{ PidsLimit: false }, "pids cgroup controller"],
  [{ CpuCfsQuota: false }, "for rootless Docker, use cgroup v2 and delegate it"],
  [{ SecurityOptions: undefined }, "no seccomp profile"],
  [{ SecurityOptions: ["name=seccomp,profile=unconfined"] }, "no seccomp profile"],
])("an engine with %j is refused", (change, advice) => {
  const found = shortcomingsOf({ ...fit, ...change }, { cpus: 1 });
  expect(found).toEqual([{ fatal: true, message: expect.stringContaining(advice) }]);
});

test("an engine that cannot limit swap gets only a warning", () => {
  expect(shortcomingsOf({ ...fit, SwapLimit: false }, { cpus: 1 })).toMatchObject([{ fatal: false }]);
});

test("Podman is refused a runtime, which it would ignore", () => {
  const found = shortcomingsOf({ ...fit, product: "Podman" }, { cpus: 1, runtime: "runc" });
  expect(found).toEqual([{ fatal: true, message: expect.stringContaining("would ignore --runtime runc") }]);
});
