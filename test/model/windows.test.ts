import { expect, test } from "vitest";
import type { Json } from "../support/client.js";
import { lastContent, modelForFile, type Raw } from "../support/model.js";
import { serverForFile } from "../support/server.js";
import { lookedUp, loopOn, openAiError, said, user } from "./asking.js";

const model = modelForFile();
const server = serverForFile();

const LONG = [
  ...Array.from({ length: 150 }, () => [user("why ".repeat(300)), said("so ".repeat(400))]).flat(),
  user("Now?"),
];
const lengthOf = ({ messages }: Json): number => JSON.stringify(messages).length;

test.each<[string, number]>([
  ["This model's maximum context length is 8192 tokens. However, you requested 91000 tokens.", 400],
  ["prompt is too long: 91,000 tokens > 8,192 maximum", 400],
  ["request (91000 tokens) exceeds the available context size (8192 tokens), try increasing it", 400],
  ["The input token count (91000) exceeds the maximum number of tokens allowed (8192).", 400],
  ["Prompt contains 91000 tokens, too large for model with 8192 maximum context length", 400],
  ["This model's maximum prompt length is 8192 but the request contains 91000 tokens.", 400],
  ["Invalid request: Your request exceeded model token limit: 8192", 400],
  ["Input validation error: `inputs` tokens + `max_new_tokens` must be <= 8192.", 422],
  ["Range of input length should be [1, 8192]", 400],
  ["Input is too long for requested model.", 400],
  ["Context size has been exceeded.", 500],
  ["Request too large for model on tokens per minute (TPM): Limit 8192, Requested 91000", 429],
  ["Payload Too Large", 413],
])("the real window is found, and kept, from: %s", async (words, status) => {
  const { ask } = loopOn(server, { url: model.url });
  const limit = 8192 * 3.5;
  model.script().otherwise((request) => (lengthOf(request) > limit ? { raw: openAiError(words, status) } : "Fine."));
  expect(await ask({ turns: LONG })).toMatchObject({ text: "Fine." });
  expect(model.requests.length).toBeLessThanOrEqual(/8,?192/.test(words) ? 2 : 8);
  expect(lengthOf(model.requests.at(-1))).toBeGreaterThan(limit / 2);
  model.requests = [];
  await ask({ turns: LONG });
  expect(model.requests.map(lastContent)).toEqual(["Now?"]);
});

test("a window that one tenant's prompt has led to is not another's", async () => {
  const { ask, loop } = loopOn(server, { url: model.url });
  model.script({ raw: openAiError("Input is too long for requested model.") }, "Fine.");
  await ask({ turns: LONG.slice(-21) });
  expect(await loop.contextTokens("default", "any")).toBeLessThan(10_000);
  expect(await loop.contextTokens("other", "any")).toBe(128_000);
});

test.each<[string, number]>([
  ["The request took too long to complete.", 500],
  ["Request too long for the gateway.", 504],
  ["Server busy: request queue too long", 503],
  ["ThrottlingException: Too many tokens, please wait before trying again.", 500],
  ["Rate limit reached: token limit exceeded", 503],
])("a passing fault costs the conversation no turn: %s", async (words, status) => {
  model.script({ raw: openAiError(words, status) }, "Fine.");
  await loopOn(server, { url: model.url }).ask({ turns: LONG.slice(-21) });
  expect(model.requests.map(({ messages }) => messages.length)).toEqual([21, 21]);
});

test("a model whose tokens are smaller than ours gets less than its stated window", async () => {
  const refusal = { raw: openAiError("This model's maximum context length is 8192 tokens.") };
  model.script().otherwise((request) => (lengthOf(request) > 8192 ? refusal : "Fine."));
  expect(await loopOn(server, { url: model.url }).ask({ turns: LONG })).toMatchObject({ text: "Fine." });
});

test("where the limit on the reply does not fit, that gives way and the prompt stays whole", async () => {
  const words =
    "'max_tokens' or 'max_completion_tokens' is too large: 50000. This model's maximum context length is 8192 tokens";
  model.script().otherwise((request) => (request.max_tokens < 8192 ? "Fine." : { raw: openAiError(words) }));
  await loopOn(server, { url: model.url }).ask({ turns: LONG.slice(-5), maxCompletionTokens: 50_000 });
  expect(model.requests.map(({ messages }) => messages.length)).toEqual([5, 5]);
});

test("one question that can never fit fails in the server's words, and narrows nobody else's window", async () => {
  const { ask, loop } = loopOn(server, { url: model.url });
  model.script().otherwise({ raw: openAiError("Input is too long for requested model.") });
  const { error } = await ask({ turns: [user("x ".repeat(20_000))] });
  expect(error).toEqual({ code: "invalid_prompt", message: expect.stringMatching(/too long.*--model-context/) });
  expect(model.requests).toHaveLength(1);
  expect(await loop.contextTokens("default", "any")).toBe(128_000);
});

const listing = (entry: object) => (): Raw => ({
  body: {
    data: [
      { id: "other", max_model_len: 999 },
      { id: "any", ...entry },
    ],
  },
});

/** It has a window for a model only once that is loaded. */
function ollama(context_length: number): typeof model.routes {
  const models: object[] = [];
  return {
    "/api/ps": () => ({ body: { models } }),
    "/api/generate": ({ model: name }) => {
      models.push({ name: `${name}:latest`, context_length });
      return { body: { done: true } };
    },
  };
}

const SHOWN = { parameters: "num_ctx 6000", model_info: { "qwen3.context_length": 40_960 } };

test.each<[string, typeof model.routes]>([
  ["vLLM", { "/v1/models": listing({ max_model_len: 6000 }) }],
  ["OpenRouter", { "/v1/models": listing({ context_length: 6000 }) }],
  ["Groq", { "/v1/models": listing({ context_window: 6000 }) }],
  [
    "llama.cpp",
    {
      "/v1/models": listing({ meta: { n_ctx_train: 131_072 } }),
      "/props": () => ({ body: { default_generation_settings: { n_ctx: 6000 } } }),
    },
  ],
  ["LM Studio", { "/api/v0/models": listing({ max_context_length: 131_072, loaded_context_length: 6000 }) }],
  ["Ollama", ollama(6000)],
  ["an older Ollama", { "/api/show": () => ({ body: SHOWN }) }],
])("%s is asked for its window, and no prompt passes that", async (_, routes) => {
  model.routes = routes;
  const { ask, loop } = loopOn(server, { url: model.url });
  model.script("Fine.");
  await ask({ turns: LONG });
  expect(await loop.contextTokens("default", "any")).toBe(6000);
  expect(lengthOf(model.requests[0])).toBeLessThan(6000 * 3);
});

test("of --model-context and the server's word, the smaller holds", async () => {
  model.routes = ollama(6000);
  const windowWith = (contextTokens: number) =>
    loopOn(server, { url: model.url, contextTokens }).loop.contextTokens("default", "any");
  expect([await windowWith(4000), await windowWith(32_000)]).toEqual([4000, 6000]);
});

test("a server that is loading, or lacks the model, is asked again", async () => {
  const { loop } = loopOn(server, { url: model.url });
  const unready: (typeof model.routes)[] = [
    { "/props": () => openAiError("Loading model", 503) },
    { "/api/ps": () => ({ body: { models: [] } }) },
  ];
  for (model.routes of unready) expect(await loop.contextTokens("default", "any")).toBe(128_000);
  model.routes = ollama(6000);
  expect(await loop.contextTokens("default", "any")).toBe(6000);
});

test("Ollama, which never refuses, is sent no more digits than it has tokens", async () => {
  model.routes = ollama(6000);
  const { ask } = loopOn(server, { url: model.url });
  const numbers = "20261223,".repeat(1200);
  model.script("Fine.");
  await ask({ turns: [user("Sum them."), said("", [lookedUp("a", numbers)])] });
  expect(model.requests[0].messages[0].content).toBe("Sum them.");
  expect(lastContent(model.requests[0]).length).toBeLessThan(6000);
  expect((await ask({ turns: [user(numbers)] })).error.message).toContain("do not fit in the model's context of 6000");
});
