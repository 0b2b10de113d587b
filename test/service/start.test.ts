import { cpSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import type { Specification } from "../../src/sandbox/docker/specification.js";
import { containersOfServer, sharedEngine } from "../support/engine.js";
import { temporaryFolder } from "../support/folders.js";
import { type Server, serverForTest } from "../support/server.js";

/** Runs Python in a sandbox before its supervisor starts. */
function before(code: string) {
  return (specification: Specification): void => {
    const start = "import runpy; runpy.run_module('threadbox_agent.supervisor', run_name='__main__')";
    specification.Cmd = ["python", "-I", "-c", `${code}; ${start}`, specification.Cmd?.at(-1) ?? ""];
  };
}

test("a slow first sandbox is reported, gets its full CPU share, and does not keep the service from starting", async () => {
  const said = vi.spyOn(console, "error").mockImplementation(() => {});
  onTestFinished(() => said.mockRestore());
  const server = await serverForTest({ pool: 1, adjust: before("import time; time.sleep(600)") });
  expect(said.mock.calls.join("\n")).toMatch(/Waiting for the first sandbox.*\n.*Starting anyway/);
  expect((await fetch(`${server.url}/readyz`)).status).toBe(200);
  const [container] = await containersOfServer(server);
  const { docker } = await sharedEngine();
  const inspect = () => docker.getContainer(container?.Id ?? "").inspect();
  await expect.poll(async () => (await inspect()).HostConfig.CpuShares).toBe(1024);
});

test("a sandbox that is not ready in time is said to have timed out", async () => {
  const { client } = await serverForTest({
    adjust: before("from threadbox_agent.supervisor import worker; worker.START_SECONDS = 0"),
  });
  const { status, message } = await client.refusal("POST", "/threads/t/executions", { code: "1" });
  expect([status, message]).toEqual([503, expect.stringMatching(/timed out.*too busy/)]);
  expect(message).not.toContain("memory");
});

test("a copy of the data folder leaves the sandboxes of the original's service on another host alone", async () => {
  const adjust = ({ Labels }: Specification) => void Object.assign(Labels ?? {}, { "threadbox.machine": "elsewhere" });
  const live = await serverForTest({ adjust });
  await live.client.thread("work").run("mark = 1");
  const copy = join(temporaryFolder(), "copy");
  cpSync(live.dataDir, copy, { recursive: true });
  await (await serverForTest({ dataDir: copy })).service.launcher.removeOrphans();
  expect(await live.client.thread("work").run("mark")).toMatchObject({ logs: "1", variables: "kept" });
});

test("the folder itself has the sandboxes removed that a dead service on another host left", async () => {
  const { docker, image } = await sharedEngine();
  const dataDir = temporaryFolder();
  const first: Server = await serverForTest({ dataDir });
  const group = await first.service.store.identity();
  await first.close();
  const Labels = { "threadbox.owner": "gone", "threadbox.group": group, "threadbox.machine": "elsewhere" };
  const left = await docker.createContainer({ Image: image, Labels, HostConfig: { NetworkMode: "none" } });
  onTestFinished(() => left.remove().catch(() => {}));
  await serverForTest({ dataDir });
  await expect(left.inspect()).rejects.toMatchObject({ statusCode: 404 });
});

test("a thread that comes while the only sandbox is warming up gets that sandbox", async () => {
  const { service } = await serverForTest({ maxSandboxes: 1 });
  const { pool, interpreter } = service;
  const warming = pool.warmOne();
  const waiting = pool.acquire("default", interpreter.settings.sandbox);
  await warming;
  expect(pool.gauges).toEqual({ total: 1, warm: 0, waiting: 0 });
  expect((await waiting).isAlive).toBe(true);
});
