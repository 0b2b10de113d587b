import { once } from "node:events";
import { createServer } from "node:http";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { runCommand } from "../../support/command.js";
import { sharedEngine } from "../../support/engine.js";
import { temporaryFolder } from "../../support/folders.js";

/** Describes itself as the real engine does, but for `changes`, and notes whatever else it is asked to do. */
async function engineThatSays(changes: object): Promise<{ address: string; asked: string[] }> {
  const info = { ...(await (await sharedEngine()).docker.info()), ...changes };
  const asked: string[] = [];
  const path = join(temporaryFolder(), "socket");
  const server = createServer(({ url = "" }, response) => {
    if (url.includes("/info")) response.end(JSON.stringify(info));
    else if (url.includes("/_ping")) response.end("OK");
    else response.writeHead(500).end(String(asked.push(url)));
  });
  onTestFinished(() => void server.close());
  await once(server.listen(path), "listening");
  return { address: `unix://${path}`, asked };
}

test.each([
  ["serve", { MemoryLimit: false }, /cannot enforce the memory limit.*memory cgroup controller/],
  ["serve", { PidsLimit: false }, /cannot enforce the process limit.*pids cgroup controller/],
  ["serve", { CpuCfsQuota: false }, /cannot enforce the CPU limit/],
  ["serve", { SecurityOptions: ["name=seccomp,profile=unconfined"] }, /no seccomp profile/],
  ["serve", { MemoryLimit: false, PidsLimit: false }, /memory limit.*\n.*process limit/],
  ["serve --runtime runsc", { Runtimes: { runc: {} } }, /no runtime "runsc"/],
  ["run -c 1", { MemoryLimit: false }, /cannot enforce the memory limit/],
  ["audit", { PidsLimit: false }, /cannot enforce the process limit/],
])("%s refuses an engine with %j, and says why", async (command, changes, reason) => {
  const { address, asked } = await engineThatSays(changes);
  const env = { DOCKER_HOST: address, THREADBOX_PORT: "0" };
  const ended = await runCommand([...command.split(" "), "--data-dir", temporaryFolder()], { env });
  expect(ended).toEqual({ status: 1, stdout: "", stderr: expect.stringMatching(reason) });
  expect(asked).toEqual([]);
});
