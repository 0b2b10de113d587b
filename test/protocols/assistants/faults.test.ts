import { describe, expect, test } from "vitest";
import { MiB } from "../../../src/sizes.js";
import type { Json } from "../../support/client.js";
import { code, lastContent, modelForFile, ScriptedModel, type ScriptedReply } from "../../support/model.js";
import { serverForFile, serverForTest } from "../../support/server.js";
import { CODE, converse, namesOf, textOf } from "./api.js";
import { FORECAST, resultsIn, WEATHER_TOOL, weather, weatherOutputs } from "./flows.js";

const model = modelForFile();
const server = serverForFile(() => ({ modelUrl: model.url, modelKey: "sk-private", maxToolRounds: 8 }));

test.each<[string, ScriptedReply]>([
  ["429", { error: { status: 429 } }],
  ["500", { error: { status: 500 } }],
  ["half a reply and a dropped connection", { text: "The ans", breaks: "socket" }],
  ["half a call and an early end", { calls: [{ name: "get_weather", arguments: '{"ci' }], breaks: "body" }],
])("after %s the model is asked again, and the thread shows nothing of it", async (_, fault) => {
  const talk = await converse(server.client, { tools: [WEATHER_TOOL] });
  model.script(fault, "The answer.");
  const run = await talk.run();
  expect(run).toMatchObject({ status: "completed", last_error: null });
  expect((await talk.get("/messages")).data.map(textOf)).toEqual(["The answer.", "Hello"]);
  expect(await talk.steps(run)).toHaveLength(1);
});

test.each<[RegExp, string, number, ScriptedReply]>([
  [/429 Slow down/, "rate_limit_exceeded", 4, { error: { status: 429, message: "Slow down" } }],
  [
    /429 No credit/,
    "rate_limit_exceeded",
    1,
    { error: { status: 429, message: "No credit", code: "insufficient_quota" } },
  ],
  [/503 Loading/, "server_error", 4, { error: { status: 503, message: "Loading" } }],
  [/401 Bad key \*\*\* .*--model-key/, "server_error", 1, { error: { status: 401, message: "Bad key sk-private" } }],
  [/400 No tools here/, "invalid_prompt", 1, { error: { status: 400, message: "No tools here" } }],
  [/broke off/, "server_error", 4, { text: "The ans", breaks: "body" }],
  [/content filter/, "invalid_prompt", 1, { text: "The ans", finish: "content_filter" }],
])("a lasting fault fails the run with %s", async (message, errorCode, attempts, fault) => {
  const talk = await converse(server.client);
  model.script().otherwise(fault);
  expect(await talk.run()).toMatchObject({
    status: "failed",
    failed_at: expect.any(Number),
    last_error: { code: errorCode, message: expect.stringMatching(message) },
  });
  expect(model.requests).toHaveLength(attempts);
  await talk.expectUnlocked();
});

test("a model that hangs up on every connection is named as the cause", async () => {
  const rude = await new ScriptedModel().start();
  rude.isHangingUp = true;
  const talk = await converse((await serverForTest({ modelUrl: rude.url })).client);
  const { last_error } = await talk.run().finally(() => rude.close());
  expect(last_error.message).toMatch(/^The model cannot be reached \(--model-url\)/);
});

test("a reply that breaks after a client has seen part of it fails the run, and is not said twice", async () => {
  const talk = await converse(server.client);
  model.script({ error: { status: 500 } }, { text: "The ans", breaks: "body" }, "Never asked for.");
  const events = await (await talk.stream()).ended;
  expect(namesOf(events).slice(-4)).toEqual(["message.incomplete", "run.step.failed", "run.failed", "done"]);
  expect(await talk.newest()).toMatchObject({ incomplete_details: { reason: "run_failed" } });
  expect(await talk.answer()).toBe("The ans");
});

test("a prompt that the model finds too long is sent again, shorter", async () => {
  const talk = await converse(server.client);
  for (const word of ["one ", "two ", "three "]) await talk.say(word.repeat(100));
  model.script({ error: { status: 400, code: "context_length_exceeded" } }, "Fine.");
  expect(await talk.run()).toMatchObject({ status: "completed" });
  expect(model.requests.map(lastContent)).toEqual([expect.stringMatching(/^Hello\s+one/), "three ".repeat(100)]);
});

test("a server that ignores `stream` and answers in one piece is understood", async () => {
  const talk = await converse(server.client, { tools: [WEATHER_TOOL] });
  model.script({ calls: [weather("Oslo"), weather("Lima")], isWhole: true }, (request) => ({
    text: resultsIn(request).join(", "),
    isWhole: true,
  }));
  const waiting = await talk.run();
  expect(await talk.submit(waiting, weatherOutputs(waiting))).toMatchObject({ usage: { total_tokens: 30 } });
  expect(await talk.answer()).toBe(FORECAST);
});

test("a run whose assistant's files cannot fit in /mnt/data fails before the model is asked", async () => {
  const { client } = await serverForTest({ modelUrl: model.url, storage: MiB });
  const file_id = await client.upload("big.bin", Buffer.alloc(2 * MiB));
  const talk = await converse(client, { tools: [CODE], file_ids: [file_id] });
  model.script();
  expect((await talk.run()).last_error.message).toContain("cannot fit in /mnt/data");
  expect(model.requests).toEqual([]);
  const message = { role: "user", content: "Take it.", attachments: [{ file_id, tools: [CODE] }] };
  expect(await talk.refusal("/messages", message)).toMatchObject({
    status: 400,
    message: expect.stringContaining("cannot fit"),
  });
  await talk.expectUnlocked();
});

test("a run that fills its tenant's storage fails with the flag's name, and frees its thread", async () => {
  const { client } = await serverForTest({ modelUrl: model.url, maxTenantStorage: MiB });
  const talk = await converse(client, { tools: [CODE] });
  model.script().otherwise({ calls: [code("print('x' * 400_000)")] });
  const { last_error } = await talk.run();
  expect(last_error).toEqual({ code: "rate_limit_exceeded", message: expect.stringContaining("--max-tenant-storage") });
  expect(model.requests.length).toBeLessThan(5);
  expect(await client.call("DELETE", talk.path)).toMatchObject({ deleted: true });
});

test("usage that the model leaves out is estimated, at three bytes a token", async () => {
  const talk = await converse(server.client);
  model.script({ text: "abc".repeat(40), usage: null });
  expect((await talk.run()).usage).toEqual({ prompt_tokens: 11, completion_tokens: 40, total_tokens: 51 });
});

test("an empty reply still leaves an answer, so the question is not taken for one", async () => {
  const talk = await converse(server.client);
  model.script("", "Sorry.");
  await talk.run();
  expect(await talk.newest()).toMatchObject({ role: "assistant", content: [{ text: { value: "" } }] });
  expect(await talk.run()).toMatchObject({ status: "completed" });
});

test.each([null, "call_0", "x".repeat(60)])("calls that all have the id %s get one each", async (id) => {
  const talk = await converse(server.client, { tools: [WEATHER_TOOL] });
  const ids = new Set<string>();
  for (let round = 0; round < 2; round++) {
    model.script({ calls: ["Oslo", "Lima"].map((city) => ({ ...weather(city), id })) }, "Done.");
    const waiting = await talk.run();
    const outputs = weatherOutputs(waiting);
    for (const { tool_call_id } of outputs) ids.add(tool_call_id);
    await talk.submit(waiting, outputs);
  }
  expect(ids.size).toBe(4);
  expect(resultsIn(model.requests[1]).join(", ")).toBe(`${FORECAST}, ${FORECAST}`);
});

describe.each(["polled", "streamed"])("in a %s run, the model is told of", (mode) => {
  test.each([
    ["arguments that are not JSON", { name: "get_weather", arguments: "city=Oslo" }, /valid JSON object.*city=Oslo/],
    ["code that is no string", { name: "code_interpreter", arguments: { code: 1 } }, /one string, "code"/],
    ["code whose JSON is cut", { name: "code_interpreter", arguments: '{"code": "print(1' }, /one string, "code"/],
    ["an unknown tool", { name: "web.search", arguments: {} }, /Unknown tool.*code_interpreter, get_weather/],
  ])("%s", async (_, call, told) => {
    const talk = await converse(server.client, { tools: [CODE, WEATHER_TOOL] });
    model.script({ calls: [call] }, lastContent);
    const run = mode === "polled" ? await talk.run() : (await (await talk.stream()).ended).at(-2)?.data;
    expect(run).toMatchObject({ status: "completed", usage: { total_tokens: 30 } });
    expect(await talk.answer()).toMatch(told);
    expect(await server.client.thread(talk.id).steps()).toEqual([]);
  });
});

test("the model reads its traceback and tries again", async () => {
  const talk = await converse(server.client, { tools: [CODE] });
  model.script({ calls: [code("1 / 0")] }, { calls: [code("1 / 2")] }, lastContent);
  await talk.run();
  expect(lastContent(model.requests[1])).toContain("ZeroDivisionError");
  expect(await talk.answer()).toBe("0.5");
});

test("after five failed rounds the model must answer, or the run fails with the last error", async () => {
  const talk = await converse(server.client, { tools: [CODE] });
  const failing = { calls: [code("1 / 0")] };
  model.script().otherwise((request: Json) => (request.tool_choice === "none" ? "I cannot." : failing));
  expect(await talk.steps(await talk.run())).toHaveLength(6);
  expect(await talk.answer()).toBe("I cannot.");
  model.script().otherwise(failing);
  expect((await talk.run()).last_error.message).toMatch(/failed 5 times in a row.*ZeroDivisionError/s);
});

test("endless tool calls end at --max-tool-rounds", async () => {
  const talk = await converse(server.client, { tools: [CODE] });
  model.script().otherwise({ calls: [code("1")] });
  const run = await talk.run();
  expect(run).toMatchObject({ status: "failed", usage: { total_tokens: 9 * 15 } });
  expect(run.last_error.message).toBe("The model made 8 rounds of tool calls without answering (--max-tool-rounds).");
  await talk.expectUnlocked();
});
