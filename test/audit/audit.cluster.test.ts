import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { checksFor } from "../../src/audit/audit.js";
import { audit } from "../../src/cli/audit.js";
import type { Specification } from "../../src/sandbox/kubernetes/specification.js";
import { settingsOf } from "../../src/service/core.js";
import { defaultFlags } from "../../src/service/flags.js";
import { sandboxImageName } from "../../src/setup/image/build.js";
import { terminalHost } from "../../src/setup/terminal-host.js";
import type { Json } from "../support/client.js";
import { kubectl } from "../support/cluster/cluster.js";
import { namespaceForTest, useCluster } from "../support/cluster/engine.js";
import { runCommand } from "../support/command.js";
import { temporaryFolder } from "../support/folders.js";

const place = useCluster();

test("every check passes on pods, and those that are weaker there are named", { timeout: 900_000 }, async () => {
  const limits = ["--memory", "512m", "--processes", "64", "--max-files", "500"];
  const { status, stdout } = await runCommand(["audit", "--json", ...limits]);
  const { checks, installation } = JSON.parse(stdout);
  expect(checks.filter((check: Json) => !check.passed)).toEqual([]);
  expect(status).toBe(0);
  expect(installation).toMatchObject({ engine: "Kubernetes", kubernetes: expect.stringMatching(/^v1\./) });
  expect(checks.map(({ id }: Json) => id)).toEqual(checksFor(settingsOf(defaultFlags())).map(({ id }) => id));
  // The limit on memory is weaker on cgroup v2 alone.
  const weaker = checks.filter((check: Json) => check.weaker && check.id !== "memory").map(({ id }: Json) => id);
  expect(weaker).toEqual(["idle-cpu", "file-count", "interfaces", "routes"]);
});

test("what a cluster's admission rules might loosen in a pod turns its checks red", async () => {
  const flags = { ...defaultFlags(), engine: "kubernetes" as const, image: sandboxImageName(), ...place };
  const loosened = ["cpu", "environment", "writable-places", "mounts"];
  const adjustPod = ({ spec }: Specification): void => {
    const [container] = spec.containers;
    spec.automountServiceAccountToken = true;
    container.terminationMessagePath = "/dev/termination-log";
    container.env?.push({ name: "INJECTED", value: "1" });
    container.resources = { limits: { memory: container.resources?.limits?.memory ?? "" } };
  };
  const checks = checksFor({ ...settingsOf(flags), engine: flags.engine }, loosened);
  const report = await audit(flags, checks, { host: terminalHost(), adjustPod });
  expect(report.checks).toMatchObject(
    [/limit is missing/, /INJECTED/, /termination-log/, /serviceaccount/].map((observed) => ({
      passed: false,
      observed: expect.stringMatching(observed),
    })),
  );
});

test("the doctor follows a cluster up to a cell, and says where it stops", async () => {
  const doctor = async (env?: NodeJS.ProcessEnv) =>
    (await runCommand(["doctor", "--data-dir", temporaryFolder()], { env })).stdout;
  expect(await doctor()).toMatch(/ok +cluster: Kubernetes v1.*ok +permissions.*ok +a pod.*ok +a cell/s);
  const KUBECONFIG = join(temporaryFolder(), "config");
  expect(await doctor({ KUBECONFIG })).toMatch(/FAIL +cluster: .*There is no .*set KUBECONFIG/);
  const THREADBOX_NAMESPACE = await namespaceForTest({ policies: {} });
  expect(await doctor({ THREADBOX_NAMESPACE })).toMatch(/FAIL +a pod: .*No NetworkPolicy/);

  const config = JSON.parse(await kubectl("config", "view", "--raw", "-o", "json"));
  config.users[0].user.token = (await kubectl("create", "token", "default", "--namespace", place.namespace)).trim();
  writeFileSync(KUBECONFIG, JSON.stringify(config));
  expect(await doctor({ KUBECONFIG })).toMatch(/FAIL +permissions: .*may not create pods, .*get pods\/exec/);
});
