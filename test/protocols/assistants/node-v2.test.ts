import OpenAI, { toFile } from "openai";
import { afterEach, describe, expect, test } from "vitest";
import type { Json } from "../../support/client.js";
import { modelForFile } from "../../support/model.js";
import { serverForFile } from "../../support/server.js";
import * as flows from "./flows.js";

const model = modelForFile();
const server = serverForFile(() => ({ modelUrl: model.url }));
const sdk = () => new OpenAI({ baseURL: `${server.url}/v1`, apiKey: server.key });
const threadIds: string[] = [];

afterEach(async () => {
  for (const id of threadIds.splice(0)) expect(await sdk().beta.threads.delete(id)).toMatchObject({ deleted: true });
});

async function upload(name: string, bytes: Buffer): Promise<string> {
  return (await sdk().files.create({ file: await toFile(bytes, name), purpose: "assistants" })).id;
}

async function begin(settings: Partial<OpenAI.Beta.AssistantCreateParams>, content: string, attachments?: Json) {
  const { assistants, threads } = sdk().beta;
  const assistant = await assistants.create({ model: "gpt-4o", ...settings });
  const { id } = await threads.create();
  threadIds.push(id);
  await threads.messages.create(id, { role: "user", content, attachments });
  return { id, params: { assistant_id: assistant.id } };
}

async function newest(threadId: string): Promise<Json> {
  return (await sdk().beta.threads.messages.list(threadId)).data[0];
}

const CODE = [{ type: "code_interpreter" as const }];

describe.each(["polling", "streaming"])("the newest Node SDK, %s", (mode) => {
  function run({ id, params }: Awaited<ReturnType<typeof begin>>) {
    const { runs } = sdk().beta.threads;
    return mode === "polling" ? runs.createAndPoll(id, params) : runs.stream(id, params).finalRun();
  }

  test("a maths tutor solves an equation", async () => {
    flows.scriptTutor(model);
    const thread = await begin({ instructions: "You are a maths tutor.", tools: CODE }, flows.EQUATION);
    const ended = await run(thread);
    expect(ended).toMatchObject({ status: "completed", usage: { prompt_tokens: 20, total_tokens: 30 } });
    expect(await newest(thread.id)).toMatchObject({ run_id: ended.id, content: [{ text: { value: flows.SOLUTION } }] });
    const steps = await sdk().beta.threads.runs.steps.list(ended.id, { thread_id: thread.id, order: "asc" });
    const call = { code_interpreter: { input: flows.SOLVER, outputs: [{ type: "logs", logs: "[1]" }] } };
    expect(steps.data).toMatchObject([
      { status: "completed", step_details: { tool_calls: [call] }, usage: { total_tokens: 15 } },
      { status: "completed", type: "message_creation", usage: { total_tokens: 15 } },
    ]);
  });

  test("a CSV becomes a chart and a file to download", async () => {
    flows.scriptChart(model);
    const file_id = await upload("sales.csv", flows.SALES);
    const thread = await begin({ tools: CODE }, "Chart this.", [{ file_id, tools: CODE }]);
    await run(thread);
    const answer = await newest(thread.id);
    expect(answer.attachments).toEqual([{ file_id: await flows.expectChart(server.client, answer), tools: CODE }]);
  });

  test("a question on a PDF is answered with a citation", async () => {
    flows.scriptManual(model);
    const file_id = await upload("manual.pdf", await flows.makeManual(server.client));
    const store = await sdk().vectorStores.create({ file_ids: [file_id] });
    const tool_resources = { file_search: { vector_store_ids: [store.id] } };
    const thread = await begin({ tools: [{ type: "file_search" }], tool_resources }, "How long is the warranty?");
    const ended = await run(thread);
    expect(await flows.expectCitation(server.client, await newest(thread.id))).toEqual({ file_id });
    const include = ["step_details.tool_calls[*].file_search.results[*].content" as const];
    const steps: Json = await sdk().beta.threads.runs.steps.list(ended.id, { thread_id: thread.id, include });
    expect(steps.data[1].step_details.tool_calls[0].file_search.results[0]).toMatchObject({
      file_name: "manual.pdf",
      content: [{ text: expect.stringContaining(flows.WARRANTY) }],
    });
  });

  test("two functions are called at once", async () => {
    flows.scriptWeather(model);
    const thread = await begin({ tools: [flows.WEATHER_TOOL] }, "Oslo or Lima?");
    const waiting = await run(thread);
    const { runs } = sdk().beta.threads;
    const params = { thread_id: thread.id, tool_outputs: flows.weatherOutputs(waiting) };
    const ended = await (mode === "polling"
      ? runs.submitToolOutputsAndPoll(waiting.id, params)
      : runs.submitToolOutputsStream(waiting.id, params).finalRun());
    expect(ended).toMatchObject({ status: "completed", required_action: null, usage: { total_tokens: 30 } });
    expect((await newest(thread.id)).content[0].text.value).toBe(flows.FORECAST);
  });
});

test("what the stream helper puts together from deltas is what was stored", async () => {
  flows.scriptChart(model);
  const tool_resources = { code_interpreter: { file_ids: [await upload("sales.csv", flows.SALES)] } };
  const { id: assistant_id } = await sdk().beta.assistants.create({ model: "gpt-4o", tools: CODE, tool_resources });
  const seen: Json = { calls: [], images: [] };
  const stream = sdk()
    .beta.threads.createAndRunStream({ assistant_id, thread: { messages: [{ role: "user", content: "Chart it." }] } })
    .on("toolCallDone", (call) => seen.calls.push(call))
    .on("imageFileDone", (image) => seen.images.push(image))
    .on("textDelta", (_, text) => (seen.text = text));
  const { id, thread_id } = await stream.finalRun();
  threadIds.push(thread_id);
  const { content } = await newest(thread_id);
  const steps: Json = await sdk().beta.threads.runs.steps.list(id, { thread_id });
  expect(seen).toMatchObject({
    calls: steps.data[1].step_details.tool_calls,
    images: [content[0].image_file],
    text: content[1].text,
  });
  expect(await stream.finalMessages()).toMatchObject([{ content }]);
});
