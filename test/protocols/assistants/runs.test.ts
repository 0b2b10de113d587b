import { describe, expect, test } from "vitest";
import type { Json } from "../../support/client.js";
import { code, FOREVER, lastContent, modelForFile } from "../../support/model.js";
import { serverForFile, serverForTest } from "../../support/server.js";
import { CODE, converse, textOf, V1 } from "./api.js";
import { resultsIn, WEATHER_TOOL, weather, weatherOutputs } from "./flows.js";

const model = modelForFile();
const server = serverForFile(() => ({ modelUrl: model.url, modelKey: "model-key" }));
const rolesIn = (request: Json): string => request.messages.map(({ role }: Json) => role).join(" ");

describe("what the model is sent", () => {
  test("is the assistant's settings, unless the run has its own", async () => {
    const settings = { instructions: "Be brief.", tools: [WEATHER_TOOL], temperature: 0.5, top_p: 0.9 };
    const talk = await converse(server.client, settings);
    model.script("One.", "Two.");
    await talk.run();
    const own = { model: "other", tools: [], temperature: 0, response_format: { type: "json_object" } };
    const additional_messages = [{ role: "user", content: "Again" }];
    const run = await talk.run({
      ...own,
      instructions: "Be JSON.",
      additional_instructions: "Now.",
      additional_messages,
    });
    expect(run).toMatchObject({ ...own, instructions: "Be JSON.\n\nNow.", top_p: 0.9 });
    const [first, second] = model.requests;
    expect(first).toMatchObject({ model: "gpt-4o", tools: [WEATHER_TOOL], authorization: "Bearer model-key" });
    expect(second).toMatchObject({ model: "other", temperature: 0, top_p: 0.9, response_format: own.response_format });
    expect(second.tools).toBeUndefined();
    expect(second.messages.map(({ content }: Json) => content)).toEqual([run.instructions, "Hello", "One.", "Again"]);
  });

  test("names the model of --model, and the list of models is passed through", async () => {
    const { client } = await serverForTest({ modelUrl: model.url, model: "scripted" });
    model.script("Hi.");
    expect(await (await converse(client)).run()).toMatchObject({ status: "completed", model: "scripted" });
    expect(model.requests).toMatchObject([{ model: "scripted", authorization: undefined }]);
    expect((await client.call("GET", "/models")).data).toMatchObject([{ id: "scripted", owned_by: "tests" }]);
  });

  test("says which files are attached, what is installed and how to link", async () => {
    const ofAssistant = await server.client.upload("rates.csv", "1");
    const talk = await converse(server.client, { tools: [CODE], file_ids: [ofAssistant] }, V1);
    await talk.say("And this.", { file_ids: [await server.client.upload("my data.csv", "2")] });
    model.script("Fine.");
    await talk.run();
    const [{ messages, tools }] = model.requests;
    expect(messages[0].content).toContain("- /mnt/data/rates.csv\n- /mnt/data/my data.csv");
    expect(messages[0].content).toMatch(/sandbox:\/mnt\/data\/.*Installed: .*pandas \d/s);
    const parameters = { properties: { code: { type: "string" } }, required: ["code"] };
    expect(tools).toMatchObject([{ function: { name: "code_interpreter", parameters } }]);
  });

  test("has a user's images, and a note in place of one that has been deleted", async () => {
    const png = Buffer.from("\x89PNG\r\n\x1a\n and the rest", "latin1");
    const file_id = await server.client.upload("dot.png", png);
    const talk = await converse(server.client);
    const address = { type: "image_url", image_url: { url: "data:image/gif;base64,R0lGOA==", detail: "low" } };
    await talk.say([{ type: "text", text: "Which?" }, { type: "image_file", image_file: { file_id } }, address]);
    model.script("The first.", "I forget.");
    await talk.run();
    await server.client.call("DELETE", `/files/${file_id}`);
    await talk.run();
    expect(model.requests.map(({ messages }) => messages[0].content.slice(2))).toEqual([
      [{ type: "image_url", image_url: { url: `data:image/png;base64,${png.toString("base64")}` } }, address],
      [{ type: "text", text: "[An image that is no longer available]" }, address],
    ]);
  });

  test("forces a chosen tool in the first reply only", async () => {
    const talk = await converse(server.client, { tools: [WEATHER_TOOL] });
    const tool_choice = { type: "function", function: { name: "get_weather" } };
    model.script({ calls: [weather("Oslo")] }, "Cold.");
    const waiting = await talk.run({ tool_choice, parallel_tool_calls: false });
    await talk.submit(waiting, weatherOutputs(waiting));
    expect(model.requests.map((request) => request.tool_choice)).toEqual([tool_choice, undefined]);
    expect(model.requests[0].parallel_tool_calls).toBe(false);
    const absent = await talk.refusal("/runs", { assistant_id: talk.assistantId, tool_choice: CODE });
    expect(absent).toMatchObject({ status: 400, param: "tool_choice" });
  });

  test("loses its oldest turns to fit --model-context, each call with its result", async () => {
    const { client } = await serverForTest({ modelUrl: model.url, modelContext: 1000 });
    const talk = await converse(client, { instructions: "Be brief.", tools: [WEATHER_TOOL] });
    for (let round = 0; round < 8; round++) {
      await talk.say(`Question ${round}`);
      model.script({ calls: [weather("Oslo"), weather("Lima")] }, `Answer ${round}`);
      const waiting = await talk.run();
      const outputs = weatherOutputs(waiting).map((one) => ({ ...one, output: "rain ".repeat(10 + 9 * round) }));
      expect(await talk.submit(waiting, outputs)).toMatchObject({ status: "completed" });
    }
    const [before, after] = model.requests;
    expect(rolesIn(before)).toBe("system user assistant tool tool assistant user assistant tool tool assistant user");
    expect(rolesIn(after)).toBe("system user assistant tool tool assistant user assistant tool tool");
    expect(after.messages[1].content).toBe("Question 6");

    await talk.say("word ".repeat(1000));
    const { last_error } = await talk.run();
    expect(last_error).toEqual({ code: "invalid_prompt", message: expect.stringContaining("--model-context") });
  });

  test("is cut to the last messages when the run asks for that", async () => {
    const talk = await converse(server.client);
    for (const text of ["Two", "Three"]) await talk.say(text);
    model.script("Yes.");
    await talk.run({ truncation_strategy: { type: "last_messages", last_messages: 2 } });
    expect(model.requests[0].messages.map(({ content }: Json) => content)).toEqual(["Two\n\nThree"]);
  });
});

test("two assistants on one thread share its history and its variables", async () => {
  const talk = await converse(server.client, { tools: [CODE] });
  const second = await server.client.call("POST", "/assistants", { model: "m", tools: [CODE] });
  model.script({ text: "One moment.", calls: [code("x = 41")] }, "Set.", { calls: [code("x + 1")] }, lastContent);
  await talk.run();
  const question = await talk.say("And one more?");
  const run = await talk.run({ assistant_id: second.id });
  expect(rolesIn(model.requests[2])).toBe("system user assistant tool assistant user");
  const { data } = await talk.get(`/messages?run_id=${run.id}&order=asc&after=${question.id}`);
  expect(data).toMatchObject([{ assistant_id: second.id, content: [{ text: { value: "42" } }] }]);
  expect((await talk.get("/messages?order=asc")).data.map(textOf).slice(1, 3)).toEqual(["One moment.", "Set."]);
});

test("of runs started at once, one locks the thread and the rest are refused", async () => {
  const talk = await converse(server.client);
  model.script({ until: FOREVER });
  const start = () => server.client.request("POST", `${talk.path}/runs`, { assistant_id: talk.assistantId });
  const replies: Json[] = await Promise.all(Array.from({ length: 5 }, async () => (await start()).json()));
  const run = replies.find(({ id }) => id);
  expect(run).toMatchObject({ status: "queued", expires_at: run.created_at + 600, usage: null });
  const messages = replies.flatMap(({ error }) => error?.message ?? []);
  expect(messages).toEqual(Array(4).fill(`Thread ${talk.id} already has an active run ${run.id}.`));
  expect(await talk.refusal("/messages", { role: "user", content: "Hi" })).toMatchObject({
    status: 400,
    message: `Can't add messages to ${talk.id} while a run ${run.id} is active.`,
  });
});

describe("function calls", () => {
  test("wait for all their outputs at once, and take them only once", async () => {
    const talk = await converse(server.client, { tools: [WEATHER_TOOL] });
    model.script({ calls: [weather("Oslo"), weather("Lima")] }, "Lima.");
    const waiting = await talk.run();
    const [one, two] = weatherOutputs(waiting) as [object, object];
    const path = `/runs/${waiting.id}/submit_tool_outputs`;
    for (const tool_outputs of [[], [one], [one, one], [one, two, { tool_call_id: "call_x", output: "" }]]) {
      expect(await talk.refusal(path, { tool_outputs })).toMatchObject({ status: 400, param: "tool_outputs" });
    }
    expect(await talk.steps(waiting)).toMatchObject([{ status: "in_progress" }]);
    expect(await talk.submit(waiting, [one, two])).toMatchObject({ status: "completed" });
    const [step] = await talk.steps(waiting);
    expect(step.step_details.tool_calls.map((call: Json) => call.function.output)).toEqual(
      resultsIn(model.requests[1]),
    );
    expect(await talk.refusal(path, { tool_outputs: [one, two] })).toMatchObject({
      message: 'Runs in status "completed" do not accept tool outputs.',
    });
  });

  test("share a turn with a cell, which runs once and whose image reaches the answer", async () => {
    const talk = await converse(server.client, { tools: [CODE, WEATHER_TOOL] });
    const cell = code("from PIL import Image\ndisplay(Image.new('RGB', (2, 2)))");
    model.script({ calls: [weather("Oslo"), cell] }, "Done.");
    const waiting = await talk.run();
    expect(waiting.required_action.submit_tool_outputs.tool_calls).toHaveLength(1);
    await talk.submit(waiting, weatherOutputs(waiting));
    expect(resultsIn(model.requests[1])).toEqual(["Oslo: 4 °C", "[An image was shown to the user.]"]);
    expect((await talk.newest()).content).toMatchObject([{ type: "image_file" }, { type: "text" }]);
    expect(await server.client.thread(talk.id).steps()).toMatchObject([{ run_id: waiting.id }]);
  });
});

describe("a run is incomplete", () => {
  test("when the model reaches max_completion_tokens, which v1 calls completed", async () => {
    const talk = await converse(server.client);
    model.script({ text: "Once upon a", finish: "length" });
    const run = await talk.run({ max_completion_tokens: 256 });
    const incomplete_details = { reason: "max_completion_tokens" };
    expect(run).toMatchObject({ status: "incomplete", incomplete_details });
    expect(model.requests[0].max_tokens).toBe(256);
    expect(await talk.newest()).toMatchObject({ status: "incomplete", incomplete_details: { reason: "max_tokens" } });
    const inV1 = await server.client.call("GET", `${talk.path}/runs/${run.id}`, undefined, V1);
    expect(inV1).toMatchObject({ status: "completed", incomplete_details });
  });

  test.each(["prompt", "completion"])("when its requests together use up max_%s_tokens", async (kind) => {
    const talk = await converse(server.client, { tools: [WEATHER_TOOL] });
    model.script({ calls: [weather("Oslo")], usage: { prompt_tokens: 300, completion_tokens: 300 } });
    const waiting = await talk.run({ [`max_${kind}_tokens`]: 300 });
    const ended = await talk.submit(waiting, weatherOutputs(waiting));
    expect(ended).toMatchObject({ status: "incomplete", incomplete_details: { reason: `max_${kind}_tokens` } });
    expect(model.requests).toHaveLength(1);
  });
});
