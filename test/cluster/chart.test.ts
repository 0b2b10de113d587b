// What can be seen of the chart without a cluster.
import { spawnSync } from "node:child_process";
import { expect, test } from "vitest";
import { releaseNames } from "../../src/setup/image/release.js";
import { VERSION } from "../../src/version.js";
import { runCommand } from "../support/command.js";
import { condaProgram } from "../support/conda.js";

const REQUIRED = ["image.registry=registry.invalid/team", "blobUrl=s3://a/b", "secrets.database=a", "secrets.apiKey=b"];

function render(settings: string[]): { stdout: string; stderr: string } {
  const args = ["template", "threadbox", "deploy/threadbox", ...settings.flatMap((one) => ["--set", one])];
  return spawnSync(condaProgram("kubernetes-helm", "4.2.0", "helm"), args, { encoding: "utf8" });
}

test("the chart names the images that `image release` builds", () => {
  const { stdout } = render(REQUIRED);
  for (const name of Object.values(releaseNames("registry.invalid/team", VERSION)))
    expect(stdout).toContain(`"${name}"`);
});

test("each variable that the chart sets is one that `serve` reads", async () => {
  const { stdout: help } = await runCommand(["serve", "--help"]);
  const names = [...render([...REQUIRED, "sandbox.runtimeClass=gvisor"]).stdout.matchAll(/name: (THREADBOX_\w+)/g)].map(
    ([, name]) => name,
  );
  expect(names).toContain("THREADBOX_RUNTIME");
  expect(help.match(/THREADBOX_\w+/g)).toEqual(expect.arrayContaining(names));
});

test("the grace period grows with the drain, and a large number stays whole", () => {
  const { stdout } = render([...REQUIRED, "shutdown.drainSeconds=600", "flags.max-files=10000000"]);
  expect(stdout).toContain("terminationGracePeriodSeconds: 725");
  expect(stdout).toContain("--max-files=10000000");
});

test.each([
  ...REQUIRED.map(
    (setting) => [REQUIRED.filter((other) => other !== setting), `Set ${setting.split("=")[0]}`] as const,
  ),
  [[...REQUIRED, "flags.drain=600"], "flags.drain is set by the chart"] as const,
  [[...REQUIRED, "replica=3"], "'replica' not allowed"] as const,
])("missing or wrong values are refused (%#)", (settings, message) => {
  expect(render(settings).stderr).toContain(message);
});

test.each([
  ["Upper/Case", "1"],
  ["registry.invalid", "no spaces"],
  ["registry.invalid", `1@sha256:${"0".repeat(64)}`],
])("`image release` refuses the registry %s with the tag %s before it builds", (registry, tag) => {
  expect(() => releaseNames(registry, tag)).toThrow(/is not an image name/);
});
