import type { ResponseCreateParams, ResponseOutputItem } from "openai/resources/responses/responses";
import { describe, expect, test } from "vitest";
import { apiFor } from "../../src/model/servers/server.js";
import { CODE, converse } from "../protocols/assistants/api.js";
import type { Json } from "../support/client.js";
import { modelForFile, type Raw } from "../support/model.js";
import { serverForFile } from "../support/server.js";
import { LOOKUP, loopOn, openAiError } from "./asking.js";

const model = modelForFile();
const server = serverForFile(() => ({ modelUrl: model.url, modelApi: "responses" }));
const ask: ReturnType<typeof loopOn>["ask"] = (request) =>
  loopOn(server, { url: model.url, api: "responses" }).ask(request);

const USAGE = {
  input_tokens: 30,
  output_tokens: 20,
  input_tokens_details: { cached_tokens: 4 },
  output_tokens_details: { reasoning_tokens: 12 },
};
const THOUGHT: ResponseOutputItem = {
  type: "reasoning",
  id: "rs_1",
  summary: [{ type: "summary_text", text: "Multiply." }],
  encrypted_content: "c2VhbGVk",
};
const CALL: ResponseOutputItem = {
  type: "function_call",
  id: "fc_1",
  call_id: "call_1",
  name: "code_interpreter",
  arguments: '{"code":"6 * 7"}',
};
const message = (text: string): ResponseOutputItem => ({
  type: "message",
  id: "msg_1",
  role: "assistant",
  status: "completed",
  content: [{ type: "output_text", text, annotations: [] }],
});

function eventsOf(item: Json, output_index: number): object[] {
  const [type, words] = item.summary
    ? ["reasoning_summary_text", item.summary[0].text]
    : item.content
      ? ["output_text", item.content[0].text]
      : ["function_call_arguments", item.arguments];
  return [
    { type: "response.output_item.added", output_index, item: { ...item, summary: [], content: [], arguments: "" } },
    ...[words.slice(0, 4), words.slice(4)].map((delta) => ({ type: `response.${type}.delta`, output_index, delta })),
    { type: "response.output_item.done", output_index, item },
  ];
}

function streamed(output: ResponseOutputItem[], ending: Json = { status: "completed" }): Raw {
  const last = ending && [{ type: `response.${ending.status}`, response: { ...ending, output, usage: USAGE } }];
  return {
    events: [
      { type: "response.created", response: { status: "in_progress" } },
      ...output.flatMap(eventsOf),
      ...(last ?? []),
    ],
  };
}

/** As llama.cpp streams: by ids alone, with all items finished at the end. */
function unindexed(output: Json[], before: Json[] = []): Raw {
  const events = output.flatMap((item) =>
    eventsOf(item, 0).map(({ output_index: _, ...event }: Json) =>
      event.delta ? { ...event, item_id: item.id } : event,
    ),
  );
  const isDone = ({ type }: Json) => type.endsWith(".done");
  const last = { type: "response.completed", response: { status: "completed", output, usage: USAGE } };
  return { events: [...before, ...events.filter((event) => !isDone(event)), ...events.filter(isDone), last] };
}

/** Returns the requests, as they come. The last reply is given again and again. */
function script(...replies: Raw[]): Json[] {
  const requests: Json[] = [];
  model.routes["/v1/responses"] = (body) => replies[Math.min(requests.push(body), replies.length) - 1] as Raw;
  return requests;
}

test("Responses is spoken to OpenAI's own addresses, unless the operator says otherwise", () => {
  const hosts = ["api.openai.com", "eu.api.openai.com", "api.openai.com.example", "127.0.0.1"];
  expect(hosts.map((host) => apiFor({ url: `https://${host}/v1` }))).toEqual([
    "responses",
    "responses",
    "chat",
    "chat",
  ]);
  expect(apiFor({ url: "https://api.openai.com/v1", api: "chat" })).toBe("chat");
});

test.each(["polled", "streamed"])("a %s run sends its encrypted reasoning back before its call", async (mode) => {
  const talk = await converse(server.client, { tools: [CODE] });
  const requests = script(streamed([THOUGHT, CALL]), streamed([message("It is 42.")]));
  const run = mode === "polled" ? await talk.run() : (await (await talk.stream()).ended).at(-2)?.data;
  expect(run).toMatchObject({ status: "completed", usage: { total_tokens: 100 } });
  expect(await talk.answer()).toBe("It is 42.");
  await talk.say("Sure?");
  await talk.run();
  const round = [THOUGHT, CALL, { type: "function_call_output", call_id: "call_1", output: "42" }];
  expect(requests[1].input.slice(2)).toEqual(round);
  expect(requests[2].input.slice(2, -1)).toEqual([
    ...round,
    { type: "message", role: "assistant", content: "It is 42." },
  ]);
});

test("a request's settings take their Responses names, and nothing is stored upstream", async () => {
  const requests = script(streamed([message("{}")]));
  const schema = { name: "answer", schema: { type: "object" }, strict: true };
  await ask({
    instructions: "Be brief.",
    turns: [{ role: "user", content: [{ type: "image_url", url: "data:image/png;base64,AAAA" }] }],
    functions: [LOOKUP],
    toolChoice: { type: "function", name: "lookup" },
    reasoningEffort: "high",
    maxCompletionTokens: 900,
    responseFormat: { type: "json_schema", json_schema: schema },
  });
  expect(requests[0]).toEqual({
    model: "any",
    input: [
      { type: "message", role: "system", content: "Be brief." },
      {
        type: "message",
        role: "user",
        content: [{ type: "input_image", image_url: "data:image/png;base64,AAAA", detail: "auto" }],
      },
    ],
    stream: true,
    store: false,
    include: ["reasoning.encrypted_content"],
    max_output_tokens: 900,
    reasoning: { effort: "high" },
    text: { format: { type: "json_schema", ...schema } },
    tools: [{ type: "function", ...LOOKUP, strict: false }],
    tool_choice: { type: "function", name: "lookup" },
  } satisfies ResponseCreateParams);
});

describe.each([true, false])("live: %s", (isLive) => {
  const output = [THOUGHT, message("It is 42.")];
  test.each<[string, Raw]>([
    ["a stream", streamed(output)],
    [
      "a stream with only its last event",
      { events: [{ type: "response.completed", response: { output, usage: USAGE } }] },
    ],
    ["one body", { body: { status: "completed", error: null, output, usage: USAGE } }],
    ["llama.cpp's stream", unindexed(output)],
  ])("the summary, text and usage are read once from %s", async (_, reply) => {
    script(reply);
    expect(await ask({ isLive })).toMatchObject({
      status: "completed",
      reasoning: "Multiply.",
      text: "It is 42.",
      usage: { promptTokens: 30, completionTokens: 20, cachedTokens: 4, reasoningTokens: 12 },
    });
  });
});

test("each of llama.cpp's calls is made once", async () => {
  const calls = [1, 2].map((n) => ({
    ...CALL,
    id: `fc_${n}`,
    call_id: `c${n}`,
    name: "lookup",
    arguments: `{"n":${n}}`,
  }));
  script(unindexed([THOUGHT, ...calls], [{ type: "response.output_item.added", item: message("") }]));
  const asked = await ask({ functions: [LOOKUP] });
  expect(asked.calls).toMatchObject(calls.map((call) => ({ id: call.call_id, arguments: call.arguments })));
});

test("a response that is called completed is not, if its message is incomplete", async () => {
  script({ body: { status: "completed", output: [{ ...message("It is"), status: "incomplete" }] } });
  expect(await ask()).toMatchObject({ status: "incomplete" });
});

const cut = (reason: string) => ({ status: "incomplete", incomplete_details: { reason } });
const failure = (words: string) => ({ status: "failed", error: { message: expect.stringContaining(words) } });

test.each<[object | null, object]>([
  [cut("max_output_tokens"), { status: "incomplete", reason: "max_completion_tokens" }],
  [{ ...cut("max_output_tokens"), status: "completed" }, { status: "incomplete" }],
  [cut("content_filter"), { status: "incomplete", reason: "content_filter" }],
  [{ status: "failed", error: { code: "server_error", message: "Fell over." } }, failure("Fell over.")],
  [null, failure("broke off")],
])("a response that ends in %j is not completed", async (ending, outcome) => {
  script(streamed([message("It is")], ending));
  expect(await ask({ isLive: true })).toMatchObject(outcome);
});

test.each<[string, number, number | undefined, string]>([
  ["reaches its limit", 4096, 20, "incomplete"],
  ["reaches the window's end", 1020, undefined, "incomplete"],
  ["is a token short of both", 1021, 21, "completed"],
])("a response that llama.cpp calls completed, and that %s", async (_, n_ctx, maxCompletionTokens, status) => {
  model.routes["/props"] = () => ({ body: { default_generation_settings: { n_ctx } } });
  script({ body: { status: "completed", output: [message("It is")], usage: { ...USAGE, input_tokens: 1000 } } });
  expect(await ask({ maxCompletionTokens })).toMatchObject({ status });
});

test.each<[string, string, object]>([
  ["Encrypted content is not supported with this model.", "include", {}],
  [
    "Unsupported parameter: 'reasoning.effort' is not supported with this model.",
    "reasoning",
    { reasoningEffort: "low" },
  ],
  ["Unsupported parameter: 'temperature' is not supported with this model.", "temperature", { temperature: 0 }],
])("the request is changed after: %s", async (words, field, asked) => {
  const requests = script(openAiError(words), streamed([message("Fine.")]));
  expect(await ask(asked)).toMatchObject({ text: "Fine." });
  expect(requests.map((request) => field in request)).toEqual([true, false]);
});
