import OpenAI from "openai";
import { expect, test } from "vitest";
import { parseEvents, summarize } from "../support/client.js";
import { runCommand, startServeCommand } from "../support/command.js";
import { temporaryFolder } from "../support/folders.js";
import { code, modelForFile } from "../support/model.js";
import { beginCell, WAIT } from "./pair.js";

const model = modelForFile();

async function startPair(args: string[] = []) {
  const dataDir = temporaryFolder();
  const start = () => startServeCommand(dataDir, ["--model-url", model.url, ...args]);
  return { dataDir, one: await start(), other: await start() };
}

test("`threadbox run --thread` works on a live service's variables", async () => {
  const dataDir = temporaryFolder();
  const thread = (await startServeCommand(dataDir)).client.thread("shared");
  await thread.run("letters = (c for c in 'abc'); next(letters)");
  const args = ["run", "--data-dir", dataDir, "--thread", "shared", "-c", "print(next(letters))"];
  expect(await runCommand(args, { cwd: temporaryFolder() })).toMatchObject({ status: 0, stdout: "b\n" });
  expect(await thread.run("next(letters)")).toMatchObject({ logs: "'c'", variables: "kept" });
});

test("when the holder is killed under a cell, the caller gets its failed step, and it does not run again", async () => {
  const { one, other } = await startPair();
  await one.client.thread("t").run("x = 1; open('kept', 'w').close()");
  const { text } = await beginCell(other.client, "t", WAIT);
  one.child.kill("SIGKILL");
  const events = parseEvents(await text);
  expect(events.filter(({ event }) => event === "thread.run.step.created")).toHaveLength(1);
  expect(JSON.stringify(events.at(-3))).toContain("The service stopped");
  expect(summarize(events.at(-2)?.data)).toMatchObject({ status: "failed", variables: "lost" });
  const next = await other.client.thread("t").run("import os; os.listdir()");
  expect(next).toMatchObject({ lost_variables: ["x"], logs: expect.stringContaining("['kept']") });
  expect(await other.client.thread("t").steps()).toHaveLength(3);
});

test("a replica that is told to stop finishes its run and its cell, and hands its threads over", async () => {
  const { one, other } = await startPair(["--drain", "100"]);
  const { beta } = new OpenAI({ baseURL: `${one.url}/v1`, apiKey: one.client.key, maxRetries: 0 });
  const { id: assistant_id } = await beta.assistants.create({ model: "m", tools: [{ type: "code_interpreter" }] });
  let letGo = (): void => {};
  model.script({ calls: [code("1 + 1")], until: new Promise<void>((resolve) => (letGo = resolve)) }, "Done.");
  const thread = { messages: [{ role: "user" as const, content: "Go." }] };
  const run = await beta.threads.createAndRun({ assistant_id, thread });
  await one.client.thread("t").run("x = 0");
  await expect.poll(() => model.open).toBe(1);

  one.child.kill("SIGTERM");
  await expect.poll(async () => (await fetch(`${one.url}/readyz`)).status).toBe(503);
  await expect(beta.threads.createAndRun({ assistant_id, thread })).rejects.toMatchObject({ status: 503 });
  const { text } = await beginCell(other.client, "t", "import time\nprint('begun'); time.sleep(5); x += 1");
  const queued = Promise.all([1, 2].map(() => other.client.thread("t").run("x += 1; x")));
  letGo();

  expect(summarize(parseEvents(await text).at(-2)?.data).outcome).toBe("ok");
  expect((await queued).map(({ logs }) => logs.at(-1)).sort()).toEqual(["2", "3"]);
  expect((await one.ended).status).toBe(0);
  expect(await other.client.call("GET", `/threads/${run.thread_id}/runs/${run.id}`)).toMatchObject({
    status: "completed",
  });
  expect((await other.client.thread("t").run("x")).logs).toBe("3");
});

test("when its time to drain is over, a replica interrupts the cell that it sent on, and answers", async () => {
  const { one, other } = await startPair(["--drain", "1"]);
  await one.client.thread("t").run("x = 1");
  const { text } = await beginCell(other.client, "t", WAIT);
  other.child.kill("SIGTERM");
  expect(summarize(parseEvents(await text).at(-2)?.data)).toMatchObject({ outcome: "interrupted", variables: "kept" });
  expect((await one.client.thread("t").run("x")).logs).toBe("1");
});
