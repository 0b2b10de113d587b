import { createHash } from "node:crypto";
import { expect, test } from "vitest";
import { startServeCommand } from "../../support/command.js";
import { temporaryFolder } from "../../support/folders.js";
import { serverForTest } from "../../support/server.js";
import { startLongCell } from "./scene.js";

test("each execution is one JSON line, with no key, code or output in it", async () => {
  const { client, child, ended } = await startServeCommand(temporaryFolder());
  const thread = client.thread("chat-1");
  const code = "print('con' + 'fidential')  # private remark";
  const first = await thread.run(code, {}, { "idempotency-key": "once" });
  await thread.run(code, {}, { "idempotency-key": "once" });
  await thread.run("import os; os._exit(3)");
  await fetch(`${client.url}/v1/files`, { headers: { authorization: "Bearer wrong-key" } });
  child.kill("SIGTERM");
  const { stdout } = await ended;

  const lines = stdout
    .trimEnd()
    .split("\n")
    .map((line) => JSON.parse(line));
  expect(lines.filter(({ msg }) => msg === "execution")).toMatchObject([
    {
      time: expect.any(Number),
      tenant: "default",
      thread: "chat-1",
      step: first.step.id,
      code_sha256: createHash("sha256").update(code).digest("hex"),
      status: "completed",
      outcome: "ok",
      usage: { duration_ms: first.duration_ms, peak_memory_bytes: first.peak_memory_bytes, files: 0 },
    },
    { outcome: "crashed", variables: "rolled_back" },
  ]);
  expect(stdout).not.toMatch(new RegExp(`${client.key}|wrong-key|confidential|private remark`));
});

test("/metrics wants a key, counts cells and shows the sandboxes and the queue, and names nobody", async () => {
  const server = await serverForTest({ maxSandboxes: 1 });
  const client = await server.clientOf("acme");
  const ask = (key?: string) =>
    fetch(`${server.url}/metrics`, { headers: key ? { authorization: `Bearer ${key}` } : {} });
  const read = async () => (await ask(server.key)).text();
  expect([(await ask()).status, (await ask("wrong")).status]).toEqual([401, 401]);
  expect((await ask(server.key)).headers.get("content-type")).toMatch(/^text\/plain; version=0\.0\.4/);

  for (const code of ["1", "2", "1 / 0"]) await client.thread("merger").run(code);
  await startLongCell(client, "merger", "");
  const waiting = client.thread("second").run("1");
  await expect.poll(read).toContain("\nthreadbox_queue_length 1\n");
  const text = await read();
  expect(text.split("\n")).toEqual(
    expect.arrayContaining([
      'threadbox_executions_total{status="completed",outcome="ok",variables="kept"} 2',
      'threadbox_executions_total{status="completed",outcome="error",variables="kept"} 1',
      "threadbox_execution_duration_seconds_count 3",
      "threadbox_sandboxes 1",
      "threadbox_sandboxes_warm 0",
    ]),
  );
  expect(text).not.toMatch(/acme|merger/);
  await client.call("POST", "/threads/merger/interrupt");
  await waiting;
});
