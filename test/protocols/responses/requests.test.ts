import { expect, test } from "vitest";
import { CreateResponse } from "../../../src/protocols/responses/schemas/request.js";
import type { Json } from "../../support/client.js";
import { modelForFile } from "../../support/model.js";
import { serverForFile, serverForTest } from "../../support/server.js";
import { INTERPRETER, responsesOf, toldTo, typesOf, WEATHER, weatherIn } from "./sdk.js";

const model = modelForFile();
const server = serverForFile(() => ({ modelUrl: model.url, modelContext: 4000 }));
const PIXEL = "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAAAAAA6fptVAAAACklEQVR4nGNgAAAAAgABSK+kcQAAAABJRU5ErkJggg==";
const resultOf = ({ call_id }: Json, output: unknown) => ({ type: "function_call_output", call_id, output });

test("previous_response_id carries the conversation but not the instructions, and can branch", async () => {
  const { create } = responsesOf(server.client);
  model.script("One.", "Two.", "Deux.");
  const input = [
    { role: "developer", content: "Count." },
    { role: "user", content: "Begin." },
  ];
  const first = await create({ input, instructions: "Only this once." });
  expect(model.requests[0].messages[0]).toEqual({ role: "system", content: "Only this once.\n\nCount." });
  await create({ input: "Next.", previous_response_id: first.id });
  const branch = await create({ input: "In French.", previous_response_id: first.id });
  expect(branch).toMatchObject({ previous_response_id: first.id, instructions: null, output_text: "Deux." });
  const contents = model.requests[2].messages.map(({ content }: Json) => content);
  expect(contents).toEqual(["Count.", "Begin.", "One.", "In French."]);
});

test("parallel function calls end a response, and the next must answer every one", async () => {
  const { create } = responsesOf(server.client);
  model.script({ text: "Looking.", calls: [weatherIn("Oslo"), weatherIn("Rome")] }, "Rome is warmer.");
  const first = await create({ input: "Compare.", tools: [WEATHER] });
  const [, oslo, rome] = first.output;
  expect([first.status, ...typesOf(first.output)]).toEqual(["completed", "message", "function_call", "function_call"]);
  expect(rome).toMatchObject({ name: "weather", arguments: '{"city":"Rome"}' });

  const answer = (...input: Json[]) => create({ input, tools: [WEATHER], previous_response_id: first.id });
  await expect(answer(resultOf(oslo, "3"))).rejects.toThrow(
    `400 No tool output found for function call ${rome.call_id}`,
  );
  await expect(answer(resultOf({ call_id: "call_x" }, "3"))).rejects.toThrow("400 No tool call found");
  await answer(resultOf(rome, "19"), resultOf(oslo, [{ type: "input_text", text: "3" }]));
  expect(toldTo(model).slice(1)).toEqual([
    ["assistant", "Looking."],
    ["tool", "3"],
    ["tool", "19"],
  ]);
});

test.each([
  [{ type: "code_interpreter_call", code: "print(1)", outputs: null }, /not been kept/],
  [{ type: "code_interpreter_call", code: "x = 1", outputs: [] }, /printed nothing/],
  [{ type: "file_search_call", queries: ["warranty"] }, /not been kept/],
  [{ type: "file_search_call", queries: ["warranty"], results: [] }, /Nothing was found/],
])("of the call %j that no response has stored, the model is told %s", async (call, result) => {
  model.script("Well.");
  await responsesOf(server.client).create({ input: [{ role: "user", content: "Go." }, call] });
  expect(toldTo(model).at(-1)).toEqual(["tool", expect.stringMatching(result)]);
});

test("a call that was cut, and is sent back, is not shown to the model as made", async () => {
  model.script("Well.");
  const call = { type: "code_interpreter_call", status: "incomplete", code: "df.to_csv(", outputs: null };
  await responsesOf(server.client).create({ input: [{ role: "user", content: "Go." }, call] });
  expect(toldTo(model)).toEqual([["user", "Go."]]);
});

test("images reach the model from a URL, a File and a function's output", async () => {
  const url = `data:image/png;base64,${PIXEL}`;
  const file_id = await server.client.upload("pixel.png", Buffer.from(PIXEL, "base64"));
  const input = [
    { role: "user", content: [{ type: "input_image", file_id, detail: "low" }] },
    { type: "function_call", call_id: "call_map", name: "map", arguments: "{}" },
    resultOf({ call_id: "call_map" }, [{ type: "input_image", image_url: url }]),
  ];
  model.script("Black.");
  await responsesOf(server.client).create({ input });
  expect(toldTo(model).filter(([role]) => role === "user")).toEqual([
    ["user", [{ type: "image_url", image_url: { url, detail: "low" } }]],
    ["user", [{ type: "image_url", image_url: { url, detail: "auto" } }]],
  ]);
});

test("settings reach the model, and the response repeats them", async () => {
  const format = { name: "answer", schema: { type: "object" }, strict: true };
  const settings = {
    temperature: 0,
    top_p: 0.5,
    max_output_tokens: 100,
    parallel_tool_calls: false,
    reasoning: { effort: "low" },
    text: { format: { type: "json_schema", ...format } },
    tools: [WEATHER, { ...WEATHER, name: "withheld" }],
    tool_choice: { type: "allowed_tools", mode: "required", tools: [{ type: "function", name: "weather" }] },
    metadata: { order: "7" },
  };
  model.script({ calls: [weatherIn("Oslo")] });
  expect(await responsesOf(server.client).create({ input: "Go.", ...settings })).toMatchObject(settings);
  expect(model.requests[0]).toMatchObject({
    temperature: 0,
    top_p: 0.5,
    max_tokens: 100,
    parallel_tool_calls: false,
    reasoning_effort: "low",
    response_format: { type: "json_schema", json_schema: format },
    tools: [{ function: { name: "weather" } }],
    tool_choice: "required",
  });
});

test("a reply that is cut short makes the response and its message incomplete", async () => {
  model.script({ text: "Once upon", finish: "length" });
  expect(await responsesOf(server.client).create({ input: "A story.", max_output_tokens: 16 })).toMatchObject({
    status: "incomplete",
    incomplete_details: { reason: "max_output_tokens" },
    output: [{ status: "incomplete" }],
    output_text: "Once upon",
  });
});

test("the oldest turns are dropped to fit the context, unless truncation is disabled", async () => {
  const { create } = responsesOf(server.client);
  const input = [
    { role: "user", content: "word ".repeat(4000) },
    { role: "assistant", content: "Noted." },
    { role: "user", content: "And now?" },
  ];
  model.script("Fine.");
  await expect(create({ input, truncation: "disabled" })).rejects.toMatchObject({ status: 400, param: "truncation" });
  await create({ input });
  expect(toldTo(model)).toEqual([["user", "And now?"]]);
});

test("without documents, text that looks like a citation is left as it is", async () => {
  model.script("A marker reads 【3†source】.");
  const { output_text } = await responsesOf(server.client).create({ input: "Show one." });
  expect(output_text).toBe("A marker reads 【3†source】.");
});

test("input items are listed a page at a time, each with an id of its own", async () => {
  const { openai, create } = responsesOf(server.client);
  const input = ["a", "b", "c"].map((content, index) => ({
    id: "msg_1",
    role: index === 1 ? "assistant" : "user",
    content,
  }));
  model.script("d");
  const { id } = await create({ input });
  const items: Json[] = [];
  for await (const item of openai.responses.inputItems.list(id, { limit: 2 })) items.push(item);
  expect(items.map(({ content: [{ type, text }] }) => `${type} ${text}`)).toEqual([
    "input_text c",
    "output_text b",
    "input_text a",
  ]);
  expect(new Set(items.map((item) => item.id)).size).toBe(3);
});

test.each(["deleted", "not stored", "another tenant's"])("a response that is %s is found by no route", async (kind) => {
  const owner = responsesOf(server.client);
  model.script("Private.");
  const { id, output } = await owner.create({ input: "Hello.", store: kind !== "not stored" });
  if (kind === "deleted") await owner.openai.responses.delete(id);
  const { openai, create, get } = kind === "another tenant's" ? responsesOf(await server.clientOf("other")) : owner;
  for (const attempt of [
    () => get(id),
    () => get(id, { stream: true }),
    () => openai.responses.cancel(id),
    () => openai.responses.delete(id),
    () => openai.responses.inputItems.list(id),
    () => create({ input: "More.", previous_response_id: id }),
    () => create({ input: [{ type: "item_reference", id: output[0].id }] }),
  ]) {
    await expect(attempt()).rejects.toMatchObject({ status: 404 });
  }
});

test("a conversation goes on without a response that was deleted from its past", async () => {
  const { openai, create } = responsesOf(server.client);
  model.script({ calls: [weatherIn("Oslo")] }, "Cold.", "Yes.");
  const first = await create({ input: "A secret.", tools: [WEATHER] });
  const second = await create({ input: [resultOf(first.output[0], "3")], previous_response_id: first.id });
  await openai.responses.delete(first.id);
  await create({ input: "Sure?", previous_response_id: second.id });
  expect(toldTo(model)).toEqual([
    ["user", "Begin."],
    ["assistant", "Cold."],
    ["user", "Sure?"],
  ]);
});

const message = (part: object) => ({ input: [{ role: "user", content: [part] }] });

test.each([
  [{ model: undefined }, "model"],
  [{ input: [] }, "input"],
  [{ input: [{ role: "assistant", content: "" }] }, "input"],
  [{ input: [{ role: "system", content: "" }] }, "input"],
  [{ colour: "red" }, "colour"],
  [{ input: [...Array(1234).fill({ role: "user", content: "a" }), { role: "user" }] }, "input[1234].content"],
  [{ input: Array(10_001).fill({ role: "user", content: "a" }) }, "input"],
  [{ conversation: "conv_1", previous_response_id: "resp_1" }, "conversation"],
  [{ prompt: { id: "pmpt_1" } }, "prompt"],
  [{ max_tool_calls: -1 }, "max_tool_calls"],
  [{ top_logprobs: 2 }, "top_logprobs"],
  [{ moderation: { model: "strict" } }, "moderation"],
  [{ input: [{ type: "compaction", encrypted_content: "gAAAA" }] }, "input[0].encrypted_content"],
  [{ include: ["message.output_text.logprobs"] }, "include[0]"],
  [{ background: true, store: false }, "background"],
  [{ tools: [{ type: "web_search" }] }, "tools[0].type"],
  [{ tools: [INTERPRETER, INTERPRETER] }, "tools"],
  [{ tools: [{ type: "code_interpreter", container: 7 }] }, "tools[0].container"],
  [{ tool_choice: { type: "code_interpreter" } }, "tool_choice"],
  [{ tool_choice: { type: "allowed_tools", mode: "auto", tools: [{ type: "file_search" }] } }, "tool_choice"],
  [{ input: [{ type: "computer_call" }] }, "input[0].type"],
  [{ input: [{ role: "user" }] }, "input[0].content"],
  [message({ type: "input_file", file_url: "https://example.com/a.pdf" }), "input[0].content[0].file_url"],
  [message({ type: "input_file", file_data: "not base64!" }), "input[0].content[0].file_data"],
  [message({ type: "input_image" }), "input[0].content[0]"],
])("a request with a bad field gets a 400 that names it (%#)", async (fields, param) => {
  model.script();
  const refusal = await server.client.refusal("POST", "/responses", { model: "scripted", input: "Hello.", ...fields });
  expect(refusal).toMatchObject({ status: 400, param, message: expect.stringContaining(`'${param}'`) });
  expect(model.requests).toEqual([]);
});

test.each([
  [{ tools: [{ ...WEATHER, parameters: "DEEP" }] }, "tools[0].parameters"],
  [{ text: { format: { type: "json_schema", name: "deep", schema: "DEEP" } } }, "text.format.schema"],
])("a schema that is too deep to store is refused (%#)", async (fields, param) => {
  const deep = `${'{"items":'.repeat(20_000)}{}${"}".repeat(20_000)}`;
  const body = JSON.stringify({ model: "scripted", input: "Hello.", ...fields }).replace('"DEEP"', deep);
  expect(await server.client.refusal("POST", "/responses", body)).toMatchObject({ status: 400, param });
});

test("null stands for a parameter that is left out", async () => {
  const optional = Object.keys(CreateResponse.shape).filter((name) => name !== "model" && name !== "input");
  model.script("Hello.");
  const nulls = Object.fromEntries(optional.map((name) => [name, null]));
  expect((await responsesOf(server.client).create({ input: "Hello.", ...nulls })).output_text).toBe("Hello.");
});

test("with no model set, the error names the flag", async () => {
  const { create } = responsesOf((await serverForTest()).client);
  await expect(create({ input: "Hello." })).rejects.toThrow(/^400 .*--model-url/);
});

test.each([
  { reasoning: { context: "all_turns", summary: "detailed", mode: "pro", generate_summary: "concise" } },
  { service_tier: "priority", prompt_cache_retention: "24h", prompt_cache_options: { ttl: "30m" } },
  { stream_options: { include_obfuscation: true }, client_metadata: { a: "b" } },
  { context_management: [{ type: "compaction", compact_threshold: 1000 }] },
  { tools: [{ ...WEATHER, defer_loading: true, output_schema: {}, allowed_callers: ["direct", "programmatic"] }] },
  {
    input: [
      { role: "assistant", phase: "commentary", content: "Hm." },
      { type: "reasoning", summary: [], encrypted_content: "gAAAA" },
      { role: "user", content: "So?" },
    ],
  },
])("the hints %j are no error", async (hints) => {
  model.script("Hello.");
  const response = await responsesOf(server.client).create({ input: "Hello.", ...hints });
  expect(response).toMatchObject({ output_text: "Hello.", service_tier: "default" });
});

test("a response has every field that Open Responses requires, from its first event, and the model gets no default", async () => {
  model.script("Hello.");
  const { events } = await responsesOf(server.client).stream({ input: "Hello.", tools: [WEATHER], reasoning: {} });
  const required = {
    ...{ temperature: 1, top_p: 1, presence_penalty: 0, frequency_penalty: 0, top_logprobs: 0 },
    ...{ max_tool_calls: null, service_tier: "default", safety_identifier: null, prompt_cache_key: null },
    ...{ tools: [{ description: null }], reasoning: { effort: null, summary: null } },
  };
  expect(events[0].response).toMatchObject({ ...required, usage: null });
  expect(events.at(-1).response).toMatchObject({ ...required, usage: { total_tokens: 15 } });
  expect(Object.keys(model.requests[0]).join()).not.toMatch(/temperature|top_p|penalty/);
});

test("with truncation disabled, no turn is dropped when the model's server finds the prompt too long", async () => {
  const error = { status: 400, message: "This model's maximum context length is 1024 tokens." };
  model.script().otherwise(({ messages }) => (messages.length > 3 ? { error } : "Fine."));
  const input = ["user", "assistant", "user", "assistant", "user"].map((role) => ({
    role,
    content: "so ".repeat(250),
  }));
  const { create } = responsesOf(server.client);
  await expect(create({ input, truncation: "disabled" })).rejects.toThrow(/400.*maximum context length/);
  expect(await create({ input })).toMatchObject({ output_text: "Fine." });
});
