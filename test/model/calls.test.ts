import { describe, expect, test } from "vitest";
import { code, lastContent, modelForFile, type ScriptedReply } from "../support/model.js";
import { serverForFile } from "../support/server.js";
import { codeTool, deltas, LOOKUP, loopOn } from "./asking.js";

const model = modelForFile();
const server = serverForFile();
const ask: ReturnType<typeof loopOn>["ask"] = (request) => loopOn(server, { url: model.url }).ask(request);

describe.each([true, false])("live: %s", (isLive) => {
  test("code runs however a small model writes its call", async () => {
    const tool = await codeTool(server);
    for (const [name, written] of [
      ["python", '{"code": "print(6 * 7)"}'],
      ["functions.code_interpreter<|channel|>json", '{"script": "print(6 * 7)"}'],
      ["code_interpreter", "print(6 * 7)"],
      ["python", "```python\nprint(6 * 7)\n```"],
      ["code_interpreter", '{"code": "```py\\nprint(6 * 7)\\n```"}'],
      ["code_interpreter", '{"code": "if True:\n\tprint(6 * 7)"}'],
      ["code_interpreter", String.raw`{"code": "import re; print(re.findall(r'\d+', 'a42')[0])"}`],
      ["python", String.raw`{"code": "import re; print(re.findall(r'\b\d+\b', 'a1 42')[0])"}`],
      ["python", String.raw`{"code": "print(len(r'\frac\b') * len('\b\f') * 3)"}`],
      ["code_interpreter", JSON.stringify('{"code": "print(6 * 7)"}')],
    ] as const) {
      model.script({ calls: [{ name, arguments: written }] }, lastContent);
      expect(await ask({ code: tool, isLive }), written).toMatchObject({ text: "42\n" });
    }
  });

  test("no code runs under tool_choice none, and a server that ignores it is offered no tools again", async () => {
    const loop = loopOn(server, { url: model.url });
    const request = { code: await codeTool(server), toolChoice: "none", isLive } as const;
    model.script().otherwise(({ tools }) => (tools ? { calls: [code("1")] } : "Words."));
    for (const _ of [1, 2]) expect(await loop.ask(request)).toMatchObject({ text: "Words.", ran: [] });
    expect(model.requests.map(({ tools }) => Boolean(tools))).toEqual([true, false, false]);
    model.script().otherwise({ calls: [code("1")] });
    expect(await loop.ask(request)).toMatchObject({ status: "failed", ran: [] });
  });

  test.each([
    ["length", "incomplete"],
    ["model_length", "incomplete"],
    ["model_context_window_exceeded", "incomplete"],
    ["content_filter", "incomplete"],
    ["RECITATION", "incomplete"],
    ["abort", "failed"],
    ["error", "failed"],
    ["insufficient_system_resource", "failed"],
    ["MALFORMED_FUNCTION_CALL", "failed"],
  ])("a reply that ends with %s is %s, and its code does not run", async (finish, status) => {
    const calls = [{ index: 0, function: { name: "code_interpreter", arguments: '{"code": "1"}' } }];
    const failure = { error: { message: "Gone.", code: 400 } };
    model.script(deltas(finish, { content: "The ans" }, { tool_calls: calls })).otherwise({ raw: { body: failure } });
    expect(await ask({ code: await codeTool(server), isLive })).toMatchObject({ status, ran: [] });
  });

  test("a call that the server could not read is asked for again", async () => {
    const error = { message: "Failed to call a function.", code: "tool_use_failed" };
    const events = [{ choices: [{ delta: { content: "Let me see. " } }] }, { error }];
    model.script({ raw: { events } }, { calls: [{ name: "lookup", arguments: {} }] });
    expect(await ask({ functions: [LOOKUP], isLive })).toMatchObject({ calls: [{ name: "lookup" }] });
  });
});

const usage = { choices: [], usage: { prompt_tokens: 3, completion_tokens: 1 } };
const half = { choices: [{ delta: { content: "Half" } }] };

test.each<[string, ScriptedReply]>([
  ["only reasoning", { reasoning: "Hm." }],
  ["a block of thinking that never closes", { text: "<think>Hm" }],
  ["a promise of calls, and none", deltas("tool_calls")],
  ["[DONE], and no reason", { raw: { events: [half] } }],
  ["usage in every chunk, and no reason", { raw: { events: [half, half].map((one) => ({ ...usage, ...one })) } }],
  [
    "an error inside its choice",
    { raw: { events: [{ choices: [{ finish_reason: "stop", error: { message: "Gone." } }] }] } },
  ],
  [
    "a bad reason, and then a good one",
    { raw: { events: ["error", "stop"].map((finish_reason) => ({ choices: [{ finish_reason }] })) } },
  ],
])("a reply with %s is not taken for an answer", async (_, reply) => {
  model.script(reply, "Whole.");
  expect(await ask()).toMatchObject({ status: "completed", text: "Whole." });
});

test("a reply with its usage and [DONE] is whole, though it gives no reason", async () => {
  model.script({ raw: { events: [half, usage] } });
  expect(await ask()).toMatchObject({ status: "completed", text: "Half" });
});

test("a client's own function named python is not taken for the interpreter", async () => {
  model.script({ calls: [{ name: "python", arguments: { code: "1" } }] });
  const asked = await ask({ code: await codeTool(server), functions: [{ name: "python" }], isLive: true });
  expect(asked).toMatchObject({ status: "requires_action", ran: [] });
});

test("a function's arguments reach the client as valid JSON", async () => {
  model.script({ calls: [{ name: "lookup", arguments: '{"word": "two\nlines"}' }] });
  expect(JSON.parse((await ask({ functions: [LOOKUP] })).calls[0].arguments)).toEqual({ word: "two\nlines" });
});

test("parallel calls are held to one, whatever the server does", async () => {
  model.script({ calls: [1, 2].map((n) => ({ name: "lookup", arguments: { n } })) });
  expect((await ask({ functions: [LOOKUP], parallelToolCalls: false })).calls).toMatchObject([
    { arguments: '{"n":1}' },
  ]);
});

test.each([
  ["MAX_TOKENS", "incomplete"],
  ["refusal", "incomplete"],
  ["completed", "completed"],
])("a reply that a router calls whole, and its provider ended with %s, is %s", async (native_finish_reason, status) => {
  model.script({ raw: { events: [half, { choices: [{ finish_reason: "stop", native_finish_reason }] }] } });
  expect(await ask()).toMatchObject({ status });
});

test("an answer that mentions a closing tag keeps its start", async () => {
  const text = "Qwen closes it with </think>\nand then answers.";
  model.script(text);
  expect(await ask()).toMatchObject({ text, reasoning: "" });
});

test.each(['[{"code": "print(1)"}]', 'code="print(1)"'])(
  "%s is not run as a program that does nothing",
  async (written) => {
    model.script({ calls: [{ name: "python", arguments: written }] }, lastContent);
    expect(await ask({ code: await codeTool(server) })).toMatchObject({
      ran: [],
      text: expect.stringContaining("must be"),
    });
  },
);

test("a function stays forced when no built-in call is allowed", async () => {
  model.script({ calls: [{ name: "lookup", arguments: {} }] });
  await ask({ functions: [LOOKUP], toolChoice: { type: "function", name: "lookup" }, maxToolCalls: 0 });
  expect(model.requests[0].tool_choice).toMatchObject({ function: { name: "lookup" } });
});
