import { describe, expect, test } from "vitest";
import { CODE, converse } from "../protocols/assistants/api.js";
import type { Json } from "../support/client.js";
import { temporaryFolder } from "../support/folders.js";
import { code, modelForFile } from "../support/model.js";
import { serverForFile, serverForTest } from "../support/server.js";
import { deltas, LOOKUP, lookedUp, loopOn, openAiError, said, user } from "./asking.js";

const model = modelForFile();
const server = serverForFile(() => ({ modelUrl: model.url }));

const SIGNED = { extra_content: { google: { thought_signature: "c2ln" } } };
const call = (name: string, more?: object) => ({
  tool_calls: [{ index: 0, id: "abcdefghi", function: { name, arguments: '{"code":"1"}' }, ...more }],
});
const block = (fields: object) => ({ reasoning_details: [{ type: "reasoning.text", index: 0, ...fields }] });
const thought = (text: string) => [{ type: "thinking", thinking: [{ type: "text", text }] }];
const caller = (request: Json): Json => request.messages.find(({ tool_calls }: Json) => tool_calls);

/** What a server streams before a call, what it puts on the call, and what it has to get back. */
const SERVERS: [string, object[], object, object][] = [
  [
    "DeepSeek",
    [{ reasoning_content: "Look " }, { reasoning_content: "it up." }],
    {},
    { reasoning_content: "Look it up." },
  ],
  ["Ollama", [{ reasoning: "Look it up." }], {}, { reasoning: "Look it up." }],
  ["Gemini", [], SIGNED, { tool_calls: [SIGNED] }],
  [
    "OpenRouter",
    [block({ text: "Look " }), block({ text: "it up." }), block({ signature: "c2ln" })],
    {},
    block({ text: "Look it up.", signature: "c2ln" }),
  ],
  ["Mistral", [{ content: thought("Look ") }, { content: thought("it up.") }], {}, { content: thought("Look it up.") }],
  ["MiniMax", [{ content: "<think>Look it up.</think>" }], {}, { content: "<think>Look it up.</think>\n\n" }],
];

describe.each(SERVERS)("what %s sends with a call", (_, before, onCall, echoed) => {
  test("goes back after a function's output, in a later run, and after a restart", async () => {
    const options = { modelUrl: model.url, dataDir: temporaryFolder() };
    const first = await serverForTest(options);
    const talk = await converse(first.client, { tools: [{ type: "function", function: LOOKUP }] });
    model.script(deltas("tool_calls", ...before, call("lookup", onCall)), "Found.", "Again.");
    const waiting = await talk.run();
    await first.close();
    talk.client = (await serverForTest(options)).client;
    await talk.submit(waiting, [{ tool_call_id: "abcdefghi", output: "here" }]);
    await talk.say("And?");
    await talk.run();
    expect(model.requests.slice(1).map(caller)).toMatchObject([echoed, echoed]);
    const shown = JSON.stringify([await talk.get("/messages"), await talk.steps(waiting)]);
    expect(shown).not.toMatch(/it up|c2ln/);
  });
});

test.each(["polled", "streamed"])("in a %s run, each reply keeps its own reasoning", async (mode) => {
  const talk = await converse(server.client, { tools: [CODE] });
  model.script(
    { reasoning: "First.", text: "Let me see.", calls: [code("1")] },
    { reasoning: "Second.", text: "One." },
    "Yes.",
  );
  await (mode === "polled" ? talk.run() : (await talk.stream()).ended);
  await talk.say("Sure?");
  await talk.run();
  const replies = (at: number) => model.requests[at].messages.filter(({ role }: Json) => role === "assistant");
  const withCell = { content: "Let me see.", reasoning_content: "First." };
  expect(replies(1)).toMatchObject([withCell]);
  expect(replies(2)).toMatchObject([withCell, { content: "One.", reasoning_content: "Second." }]);
});

test("another model gets none of it", async () => {
  const talk = await converse(server.client, { tools: [CODE] });
  model.script(deltas("tool_calls", { reasoning_content: "Hm." }, call("code_interpreter", SIGNED)), "One.", "Two.");
  await talk.run();
  await talk.run({ model: "mistral" });
  const message = caller(model.requests[2]);
  expect(Object.keys(message)).toEqual(["role", "content", "tool_calls"]);
  expect(Object.keys(message.tool_calls[0])).toEqual(["id", "type", "function"]);
});

test.each([
  ["Function call is missing a thought_signature in functionCall parts.", /skip_thought_signature_validator/],
  ["thinking is enabled but reasoning_content is missing in assistant tool call message", /"reasoning_content":" "/],
])("another model's call gets a placeholder where the server says: %s", async (refusal, placeholder) => {
  model
    .script()
    .otherwise((request) => (placeholder.test(JSON.stringify(request)) ? "Fine." : { raw: openAiError(refusal) }));
  const turns = [user("Hello"), said("", [lookedUp("a")])];
  expect(await loopOn(server, { url: model.url }).ask({ turns })).toMatchObject({ text: "Fine." });
});

test.each([
  ["property 'reasoning_content' is unsupported", 1],
  ["Invalid signature in thinking block", 0],
])("reasoning is left out when the server answers: %s", async (refusal, kept) => {
  const { ask, notes } = loopOn(server, { url: model.url });
  model.script({ reasoning: "Hm.", text: "One." }, { raw: openAiError(refusal) }, "Two.");
  const turns = [user("Hello"), ...(await ask()).turns, user("And?")];
  expect(await ask({ turns })).toMatchObject({ text: "Two." });
  expect(model.requests.slice(1).map(({ messages }) => messages[1].reasoning_content)).toEqual(["Hm.", undefined]);
  expect(notes).toHaveLength(kept);
});

describe.each([true, false])("thinking stays out of the answer (live: %s)", (isLive) => {
  test.each<[string, object[]]>([
    ["in tags", [{ content: "\n<thi" }, { content: "nk>Hm.</th" }, { content: "ink>\n\nYes." }]],
    ["in Magistral's marks", [{ content: "[THINK]Hm.[/THINK]Yes." }]],
    ["in parts", [{ content: thought("Hm.") }, { content: [{ type: "text", text: "Yes." }] }]],
    ["in two fields at once", [{ reasoning: "Hm.", reasoning_content: "Hm." }, { content: "Yes." }]],
  ])("%s", async (_, list) => {
    model.script(deltas("stop", ...list));
    expect(await loopOn(server, { url: model.url }).ask({ isLive })).toMatchObject({ reasoning: "Hm.", text: "Yes." });
  });
});

test("thinking that the template opened is found in a held reply, and from then on in live ones", async () => {
  const { ask } = loopOn(server, { url: model.url });
  model.script().otherwise("Hm, well.\n</think>\n\nYes.");
  expect([(await ask()).text, (await ask({ isLive: true })).text]).toEqual(["Yes.", "Yes."]);
});

test.each(["Models write <think>…</think>\nfirst.", "Close it with:\n```\n</think>\n```", "<b>Bold</b>", "<"])(
  "the answer %j stays as it is",
  async (text) => {
    model.script(text);
    expect(await loopOn(server, { url: model.url }).ask()).toMatchObject({ text, reasoning: "" });
  },
);
