import { describe, expect, test } from "vitest";
import { deltas } from "../../model/asking.js";
import type { Json } from "../../support/client.js";
import { temporaryFolder } from "../../support/folders.js";
import { modelForFile } from "../../support/model.js";
import { serverForFile, serverForTest } from "../../support/server.js";
import { deleteContainersAfter, INTERPRETER, responsesOf, running, typesOf, WEATHER, weatherIn } from "./sdk.js";

const model = modelForFile();
const server = serverForFile(() => ({ modelUrl: model.url }));
const QUESTION = { role: "user", content: "Oslo and Rome?" };
const SIGNED = { extra_content: { google: { thought_signature: "c2ln" } } };
const replies = (): Json[] => model.requests.at(-1).messages.filter(({ role }: Json) => role === "assistant");
const callsIn = (output: Json[]): Json[] => output.filter(({ type }) => type === "function_call");
const outputsFor = (output: Json[]): Json[] =>
  callsIn(output).map(({ call_id }) => ({ type: "function_call_output", call_id, output: "3" }));

/** A streaming client has only the items of the events, which must be all that it needs. */
async function ask(stream: boolean, params: Json, client = server.client): Promise<Json> {
  if (!stream) return responsesOf(client).create(params);
  const { events } = await responsesOf(client).stream(params);
  const output = events.filter(({ type }) => type === "response.output_item.done").map(({ item }) => item);
  return { ...events.at(-1).response, output };
}

test.each([
  [undefined, "reasoning_text", { summary: [], content: [{ type: "reasoning_text", text: "Six sevens." }] }],
  ["auto", "reasoning_summary_text", { summary: [{ type: "summary_text", text: "Six sevens." }] }],
])("with the summary %s, thinking is a reasoning item that streams as %s", async (summary, name, shown) => {
  const { create, stream, get } = responsesOf(server.client);
  model.script().otherwise("<think>Six sevens.</think>\n\n42");
  const params = { input: "6*7?", reasoning: { summary } };
  const { events, response } = await stream(params);
  for (const { output, output_text } of [response, await get(response.id), await create(params)]) {
    expect([output, output_text]).toMatchObject([[{ type: "reasoning", ...shown }, { type: "message" }], "42"]);
  }
  const pieces = events.filter(({ type }) => type === `response.${name}.delta`).map(({ delta }) => delta);
  expect([pieces.length > 1, pieces.join("")]).toEqual([true, "Six sevens."]);
});

describe.each([false, true])("with stream %s", (stream) => {
  const calls = ["Oslo", "Rome"].map((city, index) => ({
    index,
    function: { name: "weather", arguments: JSON.stringify({ city }) },
    ...(index === 0 && SIGNED),
  }));
  const signed = { tool_calls: [SIGNED, {}] };

  describe.each<[string, object[], object]>([
    ["a signature", [], signed],
    ["reasoning", [{ reasoning_content: "Ask." }], { ...signed, reasoning_content: "Ask." }],
    [
      "reasoning and text",
      [{ reasoning_content: "Ask." }, { content: "One moment." }],
      { ...signed, reasoning_content: "Ask.", content: "One moment." },
    ],
  ])("calls that came with %s go back as they came", (_, before, echoed) => {
    const bare = ({ type, call_id, name, arguments: given }: Json) => ({ type, call_id, name, arguments: given });
    const unnamed = (items: Json[]) => items.map((item) => (item.type === "function_call" ? bare(item) : item));

    test.each<[string, object, (first: Json) => Json]>([
      ["previous_response_id", {}, ({ id }) => ({ previous_response_id: id, input: [] })],
      ["the items", {}, ({ output }) => ({ input: [QUESTION, ...output] })],
      ["references", {}, ({ output }) => ({ input: [QUESTION, ...output.map(({ id }: Json) => ({ id }))] })],
      [
        "the calls without their items' ids",
        {},
        ({ output }) => ({ input: [QUESTION, ...unnamed(output.filter(({ type }: Json) => type !== "reasoning"))] }),
      ],
      ["items that were not stored", { store: false }, ({ output }) => ({ input: [QUESTION, ...unnamed(output)] })],
    ])("through %s", async (_, settings, historyOf) => {
      model.script(deltas("tool_calls", ...before, { tool_calls: calls }), "Cold.");
      const first = await ask(stream, { ...settings, input: [QUESTION], tools: [WEATHER] });
      const { input, ...rest } = historyOf(first);
      await ask(stream, { ...settings, ...rest, input: [...input, ...outputsFor(first.output)], tools: [WEATHER] });
      expect(replies()).toMatchObject([echoed]);
    });
  });

  test("each reply of a conversation has its own reasoning after a restart, unless only the current turn's is wanted", async () => {
    const options = { dataDir: temporaryFolder(), modelUrl: model.url };
    const before = await serverForTest(options);
    const { id: conversation } = await before.client.call("POST", "/conversations", {});
    model.script({ reasoning: "First.", ...running("1") }, { reasoning: "Second.", text: "One." }, "Yes.", "Yes.");
    const { output } = await ask(stream, { conversation, input: "Go.", tools: [INTERPRETER] }, before.client);
    expect(typesOf(output)).toEqual(["reasoning", "code_interpreter_call", "reasoning", "message"]);
    await before.close();
    const { client } = await serverForTest(options);
    await ask(stream, { conversation, input: "Sure?" }, client);
    expect(replies().map((reply) => reply.reasoning_content)).toEqual(["First.", "Second."]);
    await ask(stream, { conversation, input: "Quite?", reasoning: { context: "current_turn" } }, client);
    expect(JSON.stringify(replies())).not.toContain("reasoning_content");
  });

  test.each<[string, object, string]>([
    ["model_length", { content: "The ans" }, "incomplete"],
    ["length", { reasoning_content: "Let me thi" }, "incomplete"],
    ["length", { tool_calls: [{ index: 0, function: { name: "weather", arguments: '{"ci' } }] }, "incomplete"],
    ["content_filter", { content: "The ans" }, "incomplete"],
    ["abort", { content: "The ans" }, "failed"],
    ["stop", { reasoning_content: "Nothing to say." }, "failed"],
  ])("the ending %s after %j completes no response, message or call", async (reason, delta, status) => {
    model.script().otherwise(deltas(reason, delta));
    const params = { input: "Go.", tools: [WEATHER] };
    if (status === "failed" && !stream) return expect(ask(stream, params)).rejects.toMatchObject({ status: 502 });
    const response = await ask(stream, params);
    expect([response.status, response.completed_at]).toEqual([status, null]);
    expect(response.output.filter((item: Json) => item.status === "completed" && item.type !== "reasoning")).toEqual(
      [],
    );
    expect((await responsesOf(server.client).get(response.id)).status).toBe(status);
  });
});

test("another tenant that knows a call's ids gets none of its reasoning", async () => {
  model.script({ reasoning: "Secret.", calls: [weatherIn("Oslo")] }, "Cold.");
  const { output } = await ask(false, { input: [QUESTION], tools: [WEATHER] });
  await ask(false, { input: [QUESTION, ...callsIn(output), ...outputsFor(output)] }, await server.clientOf("stranger"));
  expect(JSON.stringify(replies())).toMatch(/^(?!.*Secret).*Oslo/);
});

test("penalties reach the model, and max_tool_calls ends its use of the interpreter", async () => {
  deleteContainersAfter(server.client);
  model.script().otherwise((request) => (request.tools ? running("1") : "Done."));
  const hints = { presence_penalty: 0.5, frequency_penalty: -0.5 };
  const response = await ask(false, { input: "Go.", tools: [INTERPRETER], max_tool_calls: 2, ...hints });
  expect(typesOf(response.output)).toEqual(["code_interpreter_call", "code_interpreter_call", "message"]);
  expect([model.requests[0], response]).toMatchObject([hints, { ...hints, max_tool_calls: 2 }]);
});
