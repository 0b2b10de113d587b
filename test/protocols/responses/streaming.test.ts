import { expect, test } from "vitest";
import type { Json } from "../../support/client.js";
import { startServeCommand } from "../../support/command.js";
import { temporaryFolder } from "../../support/folders.js";
import { code, FOREVER, modelForFile } from "../../support/model.js";
import { OVERRUN } from "../../support/scenario.js";
import { serverForFile, serverForTest } from "../../support/server.js";
import { INTERPRETER, responsesOf, running, toldTo, typesOf, WEATHER, weatherIn } from "./sdk.js";

const model = modelForFile();
const server = serverForFile(() => ({ modelUrl: model.url }));

/** Reads a stream up to an event, and leaves it open. */
async function readUntil(stream: Json, type: string): Promise<Json[]> {
  const iterator = stream[Symbol.asyncIterator]();
  const events: Json[] = [];
  while (events.at(-1)?.type !== type) {
    const { value, done } = await iterator.next();
    expect(done, `the stream ended before ${type}: ${typesOf(events)}`).toBe(false);
    events.push(value);
  }
  return events;
}

test("events come in OpenAI's order, and their deltas add up to the stored response", async () => {
  const { stream, get } = responsesOf(server.client);
  const source = 'open("a.txt", "w").write("é\\n")';
  const text = "Here is [a](sandbox:/mnt/data/a.txt).";
  model.script({ calls: [code(source)] }, { text, calls: [weatherIn("Oslo")] });
  const { events, response } = await stream({ input: "Go.", tools: [INTERPRETER, WEATHER] });
  const names = typesOf(events).filter((type, index, all) => type !== all[index - 1]);
  expect(names.map((type) => type.replace("response.", ""))).toEqual([
    ...["created", "in_progress"],
    ...["output_item.added", "code_interpreter_call.in_progress"],
    ...["code_interpreter_call_code.delta", "code_interpreter_call_code.done"],
    ...["code_interpreter_call.interpreting", "code_interpreter_call.completed", "output_item.done"],
    ...["output_item.added", "content_part.added", "output_text.delta", "output_text.annotation.added"],
    ...["output_text.done", "content_part.done", "output_item.done"],
    ...["output_item.added", "function_call_arguments.delta", "function_call_arguments.done", "output_item.done"],
    "completed",
  ]);
  const { output } = await get(response.id);
  const deltasOf = ({ id }: Json, index: number) =>
    events.flatMap((event) => (event.item_id === id && event.output_index === index ? (event.delta ?? []) : []));
  expect(output.map(deltasOf).map((deltas: string[]) => deltas.join(""))).toEqual([source, text, '{"city":"Oslo"}']);
  expect(events.filter(({ type }) => type === "response.output_item.done").map(({ item }) => item)).toEqual(output);
  expect(events.at(-1).response.output).toEqual(output);
});

test("text arrives while the model still writes, and a client that leaves stops the model", async () => {
  const { create, get } = responsesOf(server.client);
  model.script({ text: "Half", until: FOREVER });
  const stream = await create({ input: "Go.", stream: true });
  const [{ response }] = await readUntil(stream, "response.output_text.delta");
  await expect(create({ input: "More.", previous_response_id: response.id })).rejects.toThrow(/^400 .*in progress/);
  stream.controller.abort();
  await expect.poll(() => get(response.id)).toMatchObject({ status: "cancelled", output_text: "Half" });
  await expect.poll(() => model.open).toBe(0);
});

test("a client that gives up on a plain request stops the model too", async () => {
  const stop = new AbortController();
  model.script({ until: FOREVER });
  const request = responsesOf(server.client).create({ input: "Go." }, { signal: stop.signal });
  await expect.poll(() => model.open).toBe(1);
  stop.abort();
  await expect(request).rejects.toThrow("aborted");
  await expect.poll(() => model.open).toBe(0);
});

test("cancelling stops the cell, and the conversation goes on with its variables", async () => {
  const { openai, create } = responsesOf(server.client);
  const { id: container } = await openai.containers.create({ name: "slow" });
  const tools = [{ ...INTERPRETER, container }];
  const thread = server.client.thread(container);
  await thread.run("x = 5");
  model.script(running(OVERRUN), running("print(x)"), "Done.");
  const { id, status } = await create({ input: "Wait.", tools, background: true });
  expect(status).toBe("in_progress");
  await expect.poll(async () => (await thread.steps()).length).toBe(2);
  expect(await openai.responses.cancel(id)).toMatchObject({ status: "cancelled" });
  expect((await thread.steps())[1].status).toBe("cancelled");
  await create({ input: "Print it.", tools, previous_response_id: id });
  expect(toldTo(model).at(-1)).toEqual(["tool", "5\n"]);
});

test("a background stream outlives its client, who takes it up where it broke", async () => {
  const { openai, create, get } = responsesOf(server.client);
  let finish = (_: unknown): void => {};
  model.script({ text: "A rather long answer.", until: new Promise((resolve) => (finish = resolve)) });
  const stream = await create({ input: "Go.", stream: true, background: true });
  const before = await readUntil(stream, "response.output_text.delta");
  const { id } = before[0].response;
  stream.controller.abort();
  const resumed = await get(id, { stream: true, starting_after: before.at(-1).sequence_number });
  finish(null);
  const events = [...before, ...(await readUntil(resumed, "response.completed"))];
  expect(events.map((event) => event.sequence_number)).toEqual([...events.keys()]);
  expect(events.map(({ delta }) => delta ?? "").join("")).toBe("A rather long answer.");
  expect((await openai.responses.stream({ response_id: id }).finalResponse()).output_text).toBe(
    "A rather long answer.",
  );
  expect((await openai.responses.cancel(id)).status).toBe("completed");
});

test("a model that breaks off fails a stream with what it had written, and is asked again for a plain request", async () => {
  const { create, stream } = responsesOf(server.client);
  model.script({ calls: [code("print('never run')")], breaks: "body" });
  const { events } = await stream({ input: "Go.", tools: [INTERPRETER] });
  expect(typesOf(events)).not.toContain("response.code_interpreter_call.interpreting");
  expect(events.at(-1)).toMatchObject({
    type: "response.failed",
    response: {
      error: { code: "server_error", message: expect.stringContaining("broke off") },
      output: [{ status: "incomplete", code: "print('never run')" }],
    },
  });
  model.script({ text: "Half", breaks: "body" }, "Whole.");
  expect((await create({ input: "Go." })).output_text).toBe("Whole.");
});

test.each([
  [400, 400, "invalid_prompt"],
  [429, 429, "rate_limit_exceeded"],
  [500, 502, "server_error"],
])("a model that keeps answering %i gives a %i that the SDK does not repeat", async (given, status, code) => {
  model.script().otherwise({ error: { status: given, message: "Out of order." } });
  const request = responsesOf(server.client).create({ input: "Go." }, { maxRetries: 2 });
  await expect(request).rejects.toMatchObject({ status, code, message: expect.stringContaining("Out of order.") });
  const asked = model.requests.length;
  await responsesOf(server.client)
    .create({ input: "Go." })
    .catch(() => {});
  expect(model.requests.length).toBe(2 * asked);
});

test.each(["SIGTERM", "SIGKILL"] as const)(
  "after %s, finished responses go on and an unfinished one has failed",
  async (signal) => {
    const dataDir = temporaryFolder();
    const service = await startServeCommand(dataDir, ["--model-url", model.url]);
    model.script("One.", { until: FOREVER }, "Two.");
    const finished = await responsesOf(service.client).create({ input: "Count." });
    const cut = await responsesOf(service.client).create({ input: "Wait.", background: true });
    await expect.poll(() => model.requests.length).toBe(2);
    service.child.kill(signal);
    await service.ended;

    const { create, get } = responsesOf((await serverForTest({ dataDir, modelUrl: model.url })).client);
    const error = { message: expect.stringContaining("service stopped") };
    // On PostgreSQL a killed replica lives until its lease ends.
    await expect.poll(() => get(cut.id)).toMatchObject({ status: "failed", error });
    await expect(get(cut.id, { stream: true })).rejects.toMatchObject({ status: 400, param: "stream" });
    await create({ input: "Next.", previous_response_id: finished.id });
    expect(toldTo(model).map(([, content]) => content)).toEqual(["Count.", "One.", "Next."]);
  },
);

test("--retain-days removes old responses with their items", async () => {
  const { client, service } = await serverForTest({ modelUrl: model.url, retainDays: 1 });
  const { create, get } = responsesOf(client);
  model.script("Old.", "New.");
  const [old, recent] = [await create({ input: "Then." }), await create({ input: "Now." })];
  await service.store.db.updateTable("responses").set({ ended_at: 1 }).where("id", "=", old.id).execute();
  await expect.poll(async () => (await client.request("GET", `/responses/${old.id}`)).status).toBe(404);
  expect((await get(recent.id)).output_text).toBe("New.");
  const items = await service.store.db.selectFrom("response_items").select("response_id").distinct().execute();
  expect(items).toEqual([{ response_id: recent.id }]);
});
