import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { checksFor } from "../../src/audit/audit.js";
import { audit } from "../../src/cli/audit.js";
import { settingsOf } from "../../src/service/core.js";
import { defaultFlags } from "../../src/service/flags.js";
import { terminalHost } from "../../src/setup/terminal-host.js";
import type { Json } from "../support/client.js";
import { runCommand } from "../support/command.js";
import { provideRuntime } from "../support/engine.js";
import { temporaryFolder } from "../support/folders.js";
import { SMALL, type Weakening } from "./weakenings.js";

/** Weakenings that need gVisor, or an engine that shares the tests' own network and disk. */
export const NEED_THE_HOST = [
  "runtime",
  "interfaces",
  "routes",
  "host-loopback",
  "setuid",
  "sockets",
  "mounts",
  "other-threads",
];

export async function resultOf(id: string, { promised, actual, adjust, arrange }: Partial<Weakening>) {
  const flags = { ...defaultFlags(), ...SMALL, ...promised };
  const checks = checksFor({ ...settingsOf(flags), runtime: flags.runtime }, [id]);
  const report = await audit({ ...flags, ...actual }, checks, {
    host: terminalHost(),
    adjust: adjust ?? (await arrange?.()),
  });
  expect(report.passed).toBe(report.checks[0]?.passed);
  return report.checks[0];
}

export function testWeakenings(
  runtime: string,
  weakenings: Record<string, Weakening>,
  isWanted = (_id: string) => true,
): void {
  for (const [id, weakening] of Object.entries(weakenings).filter(([id]) => isWanted(id))) {
    test(`under ${runtime}, ${id} turns red with ${weakening.what}`, async () => {
      expect(await resultOf(id, { ...weakening, promised: { runtime, ...weakening.promised } })).toMatchObject({
        id,
        passed: false,
        observed: expect.stringMatching(weakening.observed),
      });
    });
  }
}

export function testAuditUnder(runtime: string): void {
  test(`every check passes under ${runtime}`, { timeout: 900_000 }, async () => {
    await provideRuntime(runtime);
    const file = join(temporaryFolder(), "audit.md");
    const limits = ["--memory", "512m", "--processes", "64", "--max-files", "500", "--runtime", runtime];
    const { status, stdout } = await runCommand(["audit", "--json", "--markdown", file, ...limits]);
    const { checks, passed, installation } = JSON.parse(stdout);
    expect(installation.runtime).toBe(runtime);
    expect(checks.filter((check: Json) => !check.passed)).toEqual([]);
    expect([status, passed]).toEqual([0, true]);
    expect(checks.length).toBeGreaterThanOrEqual(25);
    expect(checks.find(({ id }: Json) => id === "storage")).toEqual({
      id: "storage",
      promise: "/mnt/data holds at most 256 MiB.",
      action: "Wrote up to 288 MiB there.",
      observed: "the engine's limit is 256 MiB; ENOSPC at 256 MiB",
      passed: true,
    });
    expect(readFileSync(file, "utf8").match(/^\| `[a-z-]+` \| passed \|/gm)).toHaveLength(checks.length);
  });
}
