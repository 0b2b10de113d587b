import { describe, expect, test } from "vitest";
import type { LoopRequest } from "../../src/model/conversation.js";
import type { Json } from "../support/client.js";
import { modelForFile, type Raw } from "../support/model.js";
import { serverForFile } from "../support/server.js";
import { LOOKUP, lookedUp, loopOn, openAiError, said, user } from "./asking.js";

const model = modelForFile();
const server = serverForFile();

const ENVELOPES: [string, (words: string) => Raw][] = [
  ["OpenAI", (message) => openAiError(message)],
  ["Gemini", (message) => ({ status: 400, body: [{ error: { code: 400, message, status: "INVALID_ARGUMENT" } }] })],
  ["Mistral", (message) => ({ status: 400, body: { object: "error", message } })],
  ["LM Studio", (error) => ({ status: 400, body: { error } })],
  ["FastAPI", (msg) => ({ status: 422, body: { detail: [{ loc: ["body"], msg }] } })],
  [
    "OpenRouter",
    (message) => {
      const metadata = { raw: JSON.stringify({ error: { message } }) };
      return { status: 400, body: { error: { message: "Provider returned error", metadata } } };
    },
  ],
  ["a proxy's page", (words) => ({ status: 403, body: `<html><body><h1>${words}</h1></body></html>` })],
  ["an unknown shape", (reason) => ({ status: 400, body: { fault: { reason } } })],
  ["a body under a 200", (message) => ({ body: { error: { code: 402, message } } })],
  ["a chunk of a stream", (message) => ({ events: [{ error: { code: 400, message } }] })],
  ["an event named error", (words) => ({ events: [`event: error\ndata: ${words}`] })],
];

describe.each(ENVELOPES)("an error from %s", (_, envelope) => {
  test("is quoted, with no part of the operator's key", async () => {
    const key = "sk-proj-Zq81/Lm+Xw77TtKe0pR4";
    const forms = [key, encodeURIComponent(key), key.slice(0, 14), `${key.slice(0, 5)}******${key.slice(-4)}`];
    model.script().otherwise({ raw: envelope(`Nothing for ${forms.join(" or ")} today`) });
    const { error } = await loopOn(server, { url: model.url, key }).ask();
    expect(error.message).toMatch(/Nothing for \*\*\*.* today/);
    expect(error.message).not.toMatch(/sk-pr|Zq81|Xw77|0pR4/);
  });
});

test("what is masked does not tell a right guess at the key's next letter from a wrong one", async () => {
  const key = "sk-proj-Zq81LmXw77TtKe0pR4aaBBccDDeeFF5566gg";
  const { ask } = loopOn(server, { url: model.url, key });
  model.script().otherwise((request) => ({ raw: openAiError(`The model ${request.model} does not exist.`, 404) }));
  const shown = async (name: string) => (await ask({ model: name })).error.message.replace(name, "NAME");
  for (const known of [key.slice(0, 8), key.slice(1, 8), key.slice(4, 12), key.slice(8, 23)]) {
    const next = key[key.indexOf(known) + known.length];
    expect(await shown(`${known}${next}`)).toBe(await shown(`${known}y`));
  }
  for (const part of [key.slice(3), key.slice(3, -3), key.slice(-12)]) expect(await shown(part)).toContain("***");
});

test("a key that cannot be put in a header is not shown either", async () => {
  const { loop } = loopOn(server, { url: model.url, key: "sk-first-half\nsecond-half" });
  const { message } = await loop.models().catch((error) => error);
  expect(message).toContain("***");
  expect(message).not.toContain("half");
});

test.each<[Raw, string]>([
  [{ body: "<html>Welcome</html>" }, "--model-url usually ends in /v1"],
  [openAiError("This model is only supported in v1/responses.", 404), "set --model-api responses"],
  [openAiError("image input is not supported - hint: provide the mmproj"), "leave out --model-vision"],
  [openAiError('"gemma" does not support tools'), "choose a --model that does"],
])("a refusal that no change can mend names the flag that does: %j", async (raw, remedy) => {
  model.script({ raw });
  expect((await loopOn(server, { url: model.url }).ask()).error.message).toContain(remedy);
});

interface Case {
  asked: Partial<LoopRequest>;
  isRefused(request: Json): unknown;
  sent?: object;
}
const TOOLS = { functions: [LOOKUP, { name: "other" }] };
const FORCED = { ...TOOLS, toolChoice: { type: "function", name: "lookup" } } as const;

const REFUSALS: Record<string, Case> = {
  "Unsupported parameter: 'max_tokens' is not supported with this model. Use 'max_completion_tokens' instead.": {
    asked: { maxCompletionTokens: 700 },
    isRefused: ({ max_tokens }) => max_tokens,
    sent: { max_completion_tokens: 700 },
  },
  "Invalid max_tokens value, the valid range of max_tokens is [1, 8192]": {
    asked: { maxCompletionTokens: 60_000 },
    isRefused: ({ max_tokens }) => max_tokens > 8192,
    sent: { max_tokens: 8192 },
  },
  "Function tools with reasoning_effort are not supported in /v1/chat/completions. Set reasoning_effort to 'none'.": {
    asked: TOOLS,
    isRefused: ({ reasoning_effort }) => reasoning_effort !== "none",
  },
  "Unsupported value: 'reasoning_effort' does not support 'minimal'. Supported values are: 'low', 'medium' and 'high'.":
    {
      asked: { reasoningEffort: "minimal" },
      isRefused: ({ reasoning_effort }) => reasoning_effort === "minimal",
      sent: { reasoning_effort: "low" },
    },
  '"llama3" does not support thinking': { asked: { reasoningEffort: "high" }, isRefused: (r) => r.reasoning_effort },
  "`temperature` and `top_p` cannot both be specified for this model.": {
    asked: { temperature: 1, topP: 0.5 },
    isRefused: (request) => "temperature" in request && "top_p" in request,
    sent: { top_p: 0.5 },
  },
  "Unsupported value: 'temperature' does not support 0 with this model. Only the default (1) value is supported.": {
    asked: { temperature: 0, topP: 0.5 },
    isRefused: (request) => "temperature" in request,
    sent: { top_p: 0.5 },
  },
  'Invalid JSON payload received. Unknown name "frequency_penalty": Cannot find field.': {
    asked: { frequencyPenalty: 1 },
    isRefused: ({ frequency_penalty }) => frequency_penalty,
  },
  "Unrecognized request argument supplied: parallel_tool_calls": {
    asked: { ...TOOLS, parallelToolCalls: false },
    isRefused: (request) => "parallel_tool_calls" in request,
  },
  "body.stream_options: Extra inputs are not permitted": { asked: {}, isRefused: (request) => request.stream_options },
  "Your organization must be verified to stream this model.": {
    asked: {},
    isRefused: (r) => r.stream || r.stream_options,
  },
  "Invalid tool_choice type: 'object'. Supported string values: none, auto, required": {
    asked: FORCED,
    isRefused: ({ tool_choice }) => typeof tool_choice === "object",
    sent: { tool_choice: "required", tools: [{ function: LOOKUP }] },
  },
  "deepseek-reasoner does not support this tool_choice": {
    asked: FORCED,
    isRefused: ({ tool_choice }) => tool_choice,
    sent: { messages: [{ content: "Begin your reply by calling a tool." }, {}], tools: [{ function: LOOKUP }] },
  },
  "Developer instruction is not enabled for models/gemma-3": {
    asked: { instructions: "Be brief." },
    isRefused: ({ messages }) => messages[0].role === "system",
    sent: { messages: [{ role: "user", content: "Be brief.\n\nHello" }] },
  },
  "Tool call id was call_1 but must be a-z, A-Z, 0-9, with a length of 9.": {
    asked: { turns: [user("Hello"), said("", [lookedUp("call_1")])] },
    isRefused: ({ messages }) => messages.at(-1).tool_call_id.length !== 9,
  },
};

test.each(Object.entries(REFUSALS))("one model's requests are changed for good by: %s", async (words, given) => {
  const { asked, isRefused, sent = {} } = given;
  const { ask, notes } = loopOn(server, { url: model.url });
  model
    .script()
    .otherwise((request) =>
      isRefused(request) ? { raw: openAiError(words) } : { text: "Fine.", isWhole: !request.stream },
    );
  for (const name of ["one", "one", "another"])
    expect(await ask({ ...asked, model: name })).toMatchObject({ text: "Fine." });
  expect(model.requests.map((request) => Boolean(isRefused(request)))).toEqual([true, false, false, true, false]);
  expect(model.requests[2]).toMatchObject(sent);
  expect(notes).toHaveLength(2);
});

test("a server that refuses several things, one at a time, is satisfied in one run", async () => {
  model.script().otherwise((request) => {
    const name = ["temperature", "top_p", "stream_options", "verbosity"].find((one) => one in request);
    return name ? { raw: openAiError(`Unsupported parameter: '${name}'.`) } : "Fine.";
  });
  const asked = { temperature: 0, topP: 1, verbosity: "low" } as const;
  expect(await loopOn(server, { url: model.url }).ask(asked)).toMatchObject({ text: "Fine." });
});

test.each<[string, Partial<LoopRequest>]>([
  ["Invalid 'temperature': decimal above maximum value. Expected a value <= 1.", { temperature: 2 }],
  ["'response_format' is not supported with this model.", { responseFormat: { type: "json_object" } }],
  ["Unsupported parameter: 'tools'.", TOOLS],
])("what would change the answer's meaning is not dropped: %s", async (words, asked) => {
  model.script({ raw: openAiError(words) }, "Never asked for.");
  expect((await loopOn(server, { url: model.url }).ask(asked)).error.message).toContain(words);
});

test("a change that did not help is forgotten", async () => {
  const { ask, notes } = loopOn(server, { url: model.url });
  const refusal = { raw: openAiError("Unsupported parameter: 'temperature'.") };
  model.script(refusal, refusal, "Fine.");
  expect(await ask({ temperature: 0 })).toMatchObject({ status: "failed" });
  await ask({ temperature: 0 });
  expect(model.requests.map(({ temperature }) => temperature)).toEqual([0, undefined, 0]);
  expect(notes).toEqual([]);
});

test.each<[string, Partial<LoopRequest>, Partial<LoopRequest>, object]>([
  ["Unsupported parameter: 'temperature'.", { temperature: 0 }, { tenant: "other" }, { temperature: 0 }],
  [
    "Unsupported parameter: 'top_p'.",
    { topP: 0.5, reasoningEffort: "high" },
    { reasoningEffort: "none" },
    { top_p: 0.5 },
  ],
  [
    "Thinking may not be enabled when tool_choice forces tool use.",
    { ...TOOLS, toolChoice: "required", reasoningEffort: "low" },
    { reasoningEffort: undefined },
    { tool_choice: "required" },
  ],
  [
    "reasoning_effort 'xhigh' is not supported by this model",
    { reasoningEffort: "xhigh" },
    { reasoningEffort: "low" },
    { reasoning_effort: "low" },
  ],
  [
    "prompt (3000 tokens) + max_tokens (8000) exceeds the limit of 8192",
    { maxCompletionTokens: 8000 },
    { maxCompletionTokens: 4000 },
    { max_tokens: 4000 },
  ],
])("a refusal changes no request that it was not about: %s", async (words, refused, otherwise, sent) => {
  const { ask } = loopOn(server, { url: model.url });
  model.script({ raw: openAiError(words) }).otherwise("Fine.");
  expect(await ask(refused)).toMatchObject({ text: "Fine." });
  await ask({ ...refused, ...otherwise });
  expect(model.requests[2]).toMatchObject(sent);
});
