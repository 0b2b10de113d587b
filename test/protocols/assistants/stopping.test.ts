import { describe, expect, test } from "vitest";
import { startServeCommand } from "../../support/command.js";
import { temporaryFolder } from "../../support/folders.js";
import { code, FOREVER, lastContent, modelForFile } from "../../support/model.js";
import { serverForFile, serverForTest } from "../../support/server.js";
import { CODE, Conversation, converse, namesOf } from "./api.js";
import { FORECAST, scriptWeather, WEATHER_TOOL, weatherOutputs } from "./flows.js";

const model = modelForFile();
const server = serverForFile(() => ({ modelUrl: model.url }));
const SLEEPER = code("import time\nprint('asleep', flush=True)\ntime.sleep(100)");
const STOPPED = { status: "failed", last_error: { message: "The service stopped while this run was in progress." } };

/** A streamed run, once the model has said a word and stalled. */
async function stall(talk: Conversation) {
  model.script({ text: "Well", until: FOREVER });
  const stream = await talk.stream();
  await expect.poll(() => namesOf(stream.events)).toContain("message.delta");
  return { ...stream, run: stream.events[0]?.data };
}

/** A streamed run, once its cell has begun to sleep. */
async function sleepInCell(talk: Conversation) {
  model.script({ calls: [SLEEPER, code("x = 8")] });
  const stream = await talk.stream();
  await expect.poll(() => JSON.stringify(stream.events)).toContain('"logs":"asleep');
  return { ...stream, run: stream.events[0]?.data };
}

describe("cancelling", () => {
  test("hangs up on the model, and keeps what it had said", async () => {
    const talk = await converse(server.client);
    const { run, ended } = await stall(talk);
    expect(await talk.cancel(run)).toMatchObject({ status: "cancelling" });
    const last = "run.cancelling message.incomplete run.step.cancelled run.cancelled done";
    expect(namesOf(await ended).slice(-5)).toEqual(last.split(" "));
    await expect.poll(() => model.open).toBe(0);
    expect(await talk.newest()).toMatchObject({
      incomplete_details: { reason: "run_cancelled" },
      content: [{ text: { value: "Well" } }],
    });
    expect(await talk.refusal(`/runs/${run.id}/cancel`)).toMatchObject({
      message: "Cannot cancel run with status 'cancelled'.",
    });
    await talk.expectUnlocked();
  });

  test("interrupts the cell, runs no later one, and keeps the variables", async () => {
    const talk = await converse(server.client, { tools: [CODE] });
    await server.client.thread(talk.id).run("x = 7");
    const { run } = await sleepInCell(talk);
    await talk.cancel(run);
    expect(await talk.settled(run)).toMatchObject({ status: "cancelled", cancelled_at: expect.any(Number) });
    expect(await talk.steps(run)).toMatchObject([{ status: "cancelled" }]);
    expect(await server.client.thread(talk.id).steps()).toMatchObject([{}, { execution: { outcome: "interrupted" } }]);
    model.script({ calls: [code("x")] }, lastContent);
    await talk.run();
    expect(await talk.answer()).toBe("7");
  });

  test.each(["its cell", "its files"])("does not wait for another caller's cell that is ahead of %s", async (what) => {
    const file_ids = what === "its files" ? [await server.client.upload("a.txt", "a")] : [];
    const talk = await converse(server.client, { tools: [CODE], file_ids });
    const thread = server.client.thread(talk.id);
    const ahead = thread.run("import time\ntime.sleep(3000)", { timeout_seconds: 3600 });
    await expect.poll(thread.steps).toHaveLength(1);
    model.script({ calls: [code("x = 8")] });
    const run = await talk.start();
    await expect.poll(async () => (await talk.get(`/runs/${run.id}`)).status).toBe("in_progress");
    if (what === "its cell") await expect.poll(async () => JSON.stringify(await talk.steps(run))).toContain("x = 8");
    await talk.cancel(run);
    expect(await talk.settled(run)).toMatchObject({ status: "cancelled" });
    await talk.post("/interrupt");
    expect(await ahead).toMatchObject({ outcome: "interrupted" });
    expect((await thread.run("x")).logs).toContain("NameError");
  });

  test("a run that waits for outputs leaves no unanswered call for the next", async () => {
    const talk = await converse(server.client, { tools: [WEATHER_TOOL] });
    scriptWeather(model);
    const waiting = await talk.run();
    await talk.cancel(waiting);
    expect(await talk.settled(waiting)).toMatchObject({ status: "cancelled", required_action: null });
    expect(await talk.run()).toMatchObject({ status: "completed" });
    expect(model.requests[1].messages).toEqual([{ role: "user", content: "Hello" }]);
  });
});

test("deleting a thread ends its run and its cell, and the thread stays deleted", async () => {
  const talk = await converse(server.client, { tools: [CODE] });
  const { ended } = await sleepInCell(talk);
  await server.client.call("DELETE", talk.path);
  expect(namesOf(await ended).slice(-2)).toEqual(["run.cancelled", "done"]);
  expect(await server.client.refusal("GET", talk.path)).toMatchObject({ status: 404 });
  expect(server.log.filter(({ msg }) => msg === "fault")).toEqual([]);
});

test("a run expires, whether it waits for the model or for outputs", async () => {
  const hasty = await serverForTest({ modelUrl: model.url, runExpiry: 1 });
  const talk = await converse(hasty.client);
  model.script({ until: FOREVER });
  expect(await talk.run()).toMatchObject({ status: "expired" });
  await expect.poll(() => model.open).toBe(0);
  await talk.expectUnlocked();

  const patient = await converse(server.client, { tools: [WEATHER_TOOL] });
  scriptWeather(model);
  const waiting = await patient.run();
  // As if its ten minutes had passed.
  const runs = server.service.store.db.updateTable("runs").where("id", "=", waiting.id);
  await runs.set({ expires_at: waiting.created_at }).execute();
  const late = await patient.refusal(`/runs/${waiting.id}/submit_tool_outputs`, {
    tool_outputs: weatherOutputs(waiting),
  });
  expect(late.message).toBe('Runs in status "expired" do not accept tool outputs.');
  expect(await patient.steps(waiting)).toMatchObject([{ status: "expired", expired_at: expect.any(Number) }]);
  await patient.expectUnlocked();
});

test.each(["SIGTERM", "SIGKILL"] as const)(
  "after %s, a waiting run goes on and the others have failed",
  async (signal) => {
    const dataDir = temporaryFolder();
    const first = await startServeCommand(dataDir, ["--model-url", model.url]);
    const [patient, talking, computing] = [
      await converse(first.client, { tools: [WEATHER_TOOL] }),
      await converse(first.client),
      await converse(first.client, { tools: [CODE] }),
    ];
    scriptWeather(model);
    const waiting = await patient.run();
    const [said, computed] = [await stall(talking), await sleepInCell(computing)];
    const streams = Promise.allSettled([said.ended, computed.ended]);
    first.child.kill(signal);
    await Promise.all([first.ended, streams]);
    if (signal === "SIGTERM") expect(said.events.at(-2)?.data).toMatchObject(STOPPED);

    const { client } = await serverForTest({ dataDir, modelUrl: model.url });
    for (const talk of [patient, talking, computing]) talk.client = client;
    for (const [talk, { run }] of [
      [talking, said],
      [computing, computed],
    ] as const) {
      // On PostgreSQL a killed replica lives until its lease ends.
      await expect.poll(async () => (await talk.get("/runs")).data).toMatchObject([STOPPED]);
      expect(await talk.steps(run)).toMatchObject([STOPPED]);
      model.script({ calls: [code("6 * 7")] }, lastContent);
      await talk.run({ tools: [CODE] });
      expect(await talk.answer()).toContain("42");
    }
    model.script(FORECAST);
    const ended = await patient.submit(waiting, weatherOutputs(waiting));
    expect(ended).toMatchObject({ status: "completed", usage: { total_tokens: 30 } });
    expect(lastContent(model.requests[0])).toBe("Lima: 22 °C");
  },
);

test("a second service on the data folder leaves the first one's run alone, and can cancel it", async () => {
  const talk = await converse(server.client);
  const { run, ended } = await stall(talk);
  const { client } = await serverForTest({ dataDir: server.dataDir, modelUrl: model.url });
  const elsewhere = new Conversation(client, talk.assistantId, talk.id);
  expect(await elsewhere.get(`/runs/${run.id}`)).toMatchObject({ status: "in_progress" });
  await elsewhere.cancel(run);
  expect(namesOf(await ended).at(-2)).toBe("run.cancelled");
});
