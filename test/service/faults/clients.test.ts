import { expect, test } from "vitest";
import { summarize } from "../../support/client.js";
import { runCommand } from "../../support/command.js";
import { temporaryFolder } from "../../support/folders.js";
import { serverForFile } from "../../support/server.js";
import { startLongCell } from "./scene.js";

const server = serverForFile();

test.each([false, true])("a client that disconnects (stream: %s) does not lose its step", async (stream) => {
  const thread = server.client.newThread();
  await thread.run("runs = 0");
  const code = "import time\ntime.sleep(2)\nruns += 1\nopen('late.txt', 'w').write('late')\nprint('finished')";
  const leave = new AbortController();
  const key = { "idempotency-key": "once" };
  const request = fetch(`${server.url}/v1${thread.path}/executions`, {
    method: "POST",
    headers: { authorization: `Bearer ${server.key}`, "content-type": "application/json", ...key },
    body: JSON.stringify({ code, stream }),
    signal: leave.signal,
  }).then((response) => response.text());
  await expect.poll(thread.steps).toHaveLength(2);
  leave.abort();
  await request.catch(() => {});

  await expect.poll(async () => (await thread.steps())[1].status).toBe("completed");
  const stored = summarize((await thread.steps())[1]);
  expect(stored).toMatchObject({ outcome: "ok", logs: "finished\n", paths: ["/mnt/data/late.txt"] });
  expect((await thread.run(code, {}, key)).step).toEqual(stored.step);
  expect((await thread.run("runs")).logs).toBe("1");
});

function runOn(thread: string, code: string) {
  return runCommand(["run", "--data-dir", server.dataDir, "--thread", thread, "-c", code], { cwd: temporaryFolder() });
}

test("`threadbox run --thread` and a running service take turns on one thread", async () => {
  const thread = server.client.newThread();
  await thread.run("served = 1\nopen('log.txt', 'w').write('service ')");
  const ran = await runOn(
    thread.id,
    "ran = served + 1\nwith open('log.txt', 'a') as log: log.write('command')\ndel log",
  );
  expect(ran).toMatchObject({ status: 0, stdout: "" });
  const next = await thread.run("ran, open('log.txt').read()");
  expect(next).toMatchObject({ variables: "kept", logs: "(2, 'service command')" });
  expect(await thread.steps()).toHaveLength(3);
});

test("`threadbox run --thread` waits for the service's cell, and does not take it for abandoned", async () => {
  const thread = server.client.newThread();
  const { rest } = await startLongCell(server.client, thread.id, "open('first.txt', 'w').write('first')");
  const waiting = runOn(thread.id, "print(open('first.txt').read())");
  expect((await runOn(server.client.newThread().id, "print('beside')")).stdout).toBe("beside\n");
  expect(await thread.steps()).toMatchObject([{ status: "in_progress" }]);
  await server.client.call("POST", `${thread.path}/interrupt`);
  expect(await rest).toContain("thread.run.step.cancelled");
  expect(await waiting).toMatchObject({ status: 0, stdout: expect.stringMatching(/^first\n$/m) });
});
