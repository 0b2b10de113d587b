import "openai-v1/shims/node";
import OpenAI, { toFile } from "openai-v1";
import StreamingOpenAI from "openai-v1-streaming";
import { describe, expect, onTestFinished, test } from "vitest";
import type { Json } from "../../support/client.js";
import { modelForFile } from "../../support/model.js";
import { serverForFile } from "../../support/server.js";
import { textOf } from "./api.js";
import * as flows from "./flows.js";

const model = modelForFile();
const server = serverForFile(() => ({ modelUrl: model.url }));
const options = () => ({ baseURL: `${server.url}/v1`, apiKey: server.key });
const sdk = () => new OpenAI(options());
const CODE = [{ type: "code_interpreter" as const }];

async function upload(name: string, bytes: Buffer): Promise<string> {
  return (await sdk().files.create({ file: await toFile(bytes, name), purpose: "assistants" })).id;
}

async function settled({ thread_id, id }: OpenAI.Beta.Threads.Run) {
  const read = () => sdk().beta.threads.runs.retrieve(thread_id, id);
  await expect.poll(async () => (await read()).status).not.toMatch(/queued|in_progress/);
  return read();
}

async function ask(settings: Partial<OpenAI.Beta.AssistantCreateParams>, content: string, file_ids?: string[]) {
  const { assistants, threads } = sdk().beta;
  const assistant = await assistants.create({ model: "gpt-4-1106-preview", ...settings });
  const thread = await threads.create({ messages: [{ role: "user", content, file_ids }] });
  onTestFinished(async () => void (await threads.del(thread.id)));
  return settled(await threads.runs.create(thread.id, { assistant_id: assistant.id }));
}

async function answerTo({ thread_id }: { thread_id: string }): Promise<Json> {
  return (await sdk().beta.threads.messages.list(thread_id)).data[0];
}

describe("openai 4.16.1, the first with assistants", () => {
  test("a maths tutor solves an equation", async () => {
    flows.scriptTutor(model);
    const run = await ask({ instructions: "You are a maths tutor.", tools: CODE }, flows.EQUATION);
    expect(textOf(await answerTo(run))).toBe(flows.SOLUTION);
    const types: string[] = [];
    for await (const step of sdk().beta.threads.runs.steps.list(run.thread_id, run.id, { limit: 1 }))
      types.push(step.type);
    expect(types).toEqual(["message_creation", "tool_calls"]);
  });

  test("a CSV becomes a chart and a file to download", async () => {
    flows.scriptChart(model);
    const answer = await answerTo(await ask({ tools: CODE }, "Chart this.", [await upload("sales.csv", flows.SALES)]));
    const id = await flows.expectChart(server.client, answer);
    expect(answer.file_ids).toEqual([id]);
    expect((await sdk().beta.threads.messages.files.list(answer.thread_id, answer.id)).data).toMatchObject([{ id }]);
    expect(await sdk().files.retrieveContent(id)).toBe(flows.TOTALS);
  });

  test("a question on a PDF is answered with a citation and its quote", async () => {
    flows.scriptManual(model);
    const file_ids = [await upload("manual.pdf", await flows.makeManual(server.client))];
    const run = await ask({ tools: [{ type: "retrieval" }], file_ids }, "How long is the warranty?");
    expect(run).toMatchObject({ file_ids, tools: [{ type: "retrieval" }] });
    expect((await flows.expectCitation(server.client, await answerTo(run))).quote).toContain(flows.WARRANTY);
  });

  test("two functions are called at once", async () => {
    flows.scriptWeather(model);
    const waiting = await ask({ tools: [flows.WEATHER_TOOL as Json] }, "Oslo or Lima?");
    const body = { tool_outputs: flows.weatherOutputs(waiting) };
    const run = await settled(await sdk().beta.threads.runs.submitToolOutputs(waiting.thread_id, waiting.id, body));
    expect(textOf(await answerTo(run))).toBe(flows.FORECAST);
  });
});

test("openai 4.36.0, the last of v1, streams a run", async () => {
  flows.scriptChart(model);
  const { assistants, threads } = new StreamingOpenAI(options()).beta;
  const file_ids = [await upload("sales.csv", flows.SALES)];
  const { id: assistant_id } = await assistants.create({ model: "gpt-4-turbo", tools: CODE, file_ids });
  const stream = threads.createAndRunStream({ assistant_id, thread: { messages: [{ role: "user", content: "Go." }] } });
  const [message] = await stream.finalMessages();
  await flows.expectChart(server.client, message);
  expect(await stream.finalRun()).toMatchObject({ status: "completed", file_ids });
});
