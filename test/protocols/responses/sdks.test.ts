import { createOpenAI } from "@ai-sdk/openai";
import {
  Agent,
  codeInterpreterTool,
  fileSearchTool,
  OpenAIProvider,
  Runner,
  setTracingDisabled,
  tool,
} from "@openai/agents";
import { generateText, type ModelMessage, Output, stepCountIs, streamText } from "ai";
import { beforeAll, beforeEach, describe, expect, test } from "vitest";
import { z } from "zod";
import { libraryOf } from "../../retrieval/library.js";
import type { Json } from "../../support/client.js";
import { lastContent, modelForFile, search } from "../../support/model.js";
import { isPng, LOAD, OVERRUN, REPORT, SALES, TOTALS } from "../../support/scenario.js";
import { serverForFile, serverForTest } from "../../support/server.js";
import { deleteContainersAfter, responsesOf, running, toldTo, weatherIn } from "./sdk.js";

const model = modelForFile();
const server = serverForFile(() => ({ modelUrl: model.url }));
const connection = () => ({ baseURL: `${server.url}/v1`, apiKey: server.key });
const LINK = "See [totals](sandbox:/mnt/data/totals.csv).";
const City = z.object({ city: z.string() });
const forecast = ({ city }: z.infer<typeof City>): string => `Snow in ${city}`;
let storeId: string;

setTracingDisabled(true);
beforeAll(async () => {
  storeId = (await libraryOf(server.client, { "manual.txt": "The warranty lasts 26 months." })).id;
});
beforeEach(() => deleteContainersAfter(server.client));

function scriptAnalysis(): void {
  model.script(running(LOAD), "Loaded.", running(REPORT), LINK);
}

function scriptErrands(): void {
  model.script({ calls: [search("warranty"), weatherIn("Oslo"), weatherIn("Rome")] }, '{"city": "Oslo"}');
}

function expectErrandsDone(): void {
  expect(toldTo(model).flatMap(([role, content]) => (role === "tool" ? [content] : []))).toEqual([
    expect.stringContaining("26 months"),
    "Snow in Oslo",
    "Snow in Rome",
  ]);
}

async function expectReport([totals, chart]: Json[]): Promise<void> {
  const { download } = responsesOf(server.client);
  expect(await (await download(totals)).text()).toBe(TOTALS);
  expect(isPng(await (await download(chart)).arrayBuffer())).toBe(true);
}

describe.each(["plain", "streamed"])("Vercel's AI SDK, %s", (mode) => {
  const ask = (options: Json): Json => {
    const all = { model: createOpenAI(connection())("scripted"), maxRetries: 0, ...options };
    return mode === "plain" ? generateText(all) : streamText(all);
  };
  const { tools: builtIn } = createOpenAI();

  test("keeps a variable across two calls, and gets a chart and a file", async () => {
    const fileIds = [await server.client.upload("sales.csv", SALES)];
    const tools = { code_interpreter: builtIn.codeInterpreter({ container: { fileIds } }) };
    const messages: ModelMessage[] = [{ role: "user", content: "Load it." }];
    scriptAnalysis();
    const first = await ask({ tools, messages });
    messages.push(...(await first.response).messages, { role: "user", content: "Report." });
    const second = await ask({ tools, messages });
    expect(await second.text).toBe(LINK);
    expect(await second.toolCalls).toMatchObject([{ input: { code: REPORT } }]);
    expect(await second.toolResults).toMatchObject([{ output: { outputs: [{ logs: "17\n" }, { type: "image" }] } }]);
    const cited = (await second.sources).map(({ providerMetadata }: Json) => providerMetadata.openai);
    await expectReport(cited.map(({ containerId, fileId }: Json) => ({ container_id: containerId, file_id: fileId })));
  });

  test("searches, runs its own functions and parses a structured answer", async () => {
    const tools = {
      file_search: builtIn.fileSearch({ vectorStoreIds: [storeId] }),
      weather: { inputSchema: City, execute: forecast },
    };
    scriptErrands();
    const result = await ask({
      tools,
      prompt: "Go.",
      stopWhen: stepCountIs(3),
      output: Output.object({ schema: City }),
    });
    expect(await result.output).toEqual({ city: "Oslo" });
    expectErrandsDone();
  });

  test("keeps a variable with store off, in a named container", async () => {
    const { id } = await server.client.call("POST", "/containers", { name: "mine" });
    const tools = { code_interpreter: builtIn.codeInterpreter({ container: id }) };
    const options = { tools, providerOptions: { openai: { store: false } } };
    const messages: ModelMessage[] = [{ role: "user", content: "Set x." }];
    model.script(running("x = 42"), "Set.", running("print(x)"), lastContent);
    messages.push(...(await (await ask({ ...options, messages })).response).messages, { role: "user", content: "So?" });
    expect(await (await ask({ ...options, messages })).text).toBe("42\n");
  });
});

describe.each(["plain", "streamed"])("OpenAI's Agents SDK, %s", (mode) => {
  async function run(agent: Json, input: Json): Promise<Json> {
    const runner = new Runner({ modelProvider: new OpenAIProvider(connection()), tracingDisabled: true });
    const result: Json = await runner.run(agent, input, { stream: mode === "streamed" } as Json);
    await result.completed;
    return result;
  }

  test("keeps a variable across two runs, and gets a chart and a file", async () => {
    const file_ids = [await server.client.upload("sales.csv", SALES)];
    const agent = new Agent({
      name: "Analyst",
      tools: [codeInterpreterTool({ container: { type: "auto", file_ids } })],
    });
    scriptAnalysis();
    const first = await run(agent, "Load it.");
    const second = await run(agent, [...first.history, { role: "user", content: "Report." }]);
    expect(second.finalOutput).toBe(LINK);
    expect(toldTo(model).at(-1)?.[1]).toMatch(/^17\n/);
    await expectReport(second.output.at(-1).content[0].providerData.annotations);
  });

  test("searches, runs its own functions and parses a structured answer", async () => {
    const weather = tool({ name: "weather", description: "The weather.", parameters: City, execute: forecast });
    const agent = new Agent({ name: "Clerk", tools: [fileSearchTool(storeId), weather], outputType: City });
    scriptErrands();
    expect((await run(agent, "Go.")).finalOutput).toEqual({ city: "Oslo" });
    expectErrandsDone();
  });
});

test("both SDKs can read a timeout", async () => {
  const hasty = await serverForTest({ modelUrl: model.url, timeout: 1 });
  const settings = { baseURL: `${hasty.url}/v1`, apiKey: hasty.key };
  const outputs = [{ type: "logs", logs: expect.stringContaining("timed out") }];
  model.script(running(OVERRUN), "Too slow.", running(OVERRUN), "Too slow.");

  const provider = createOpenAI(settings);
  const tools = { code_interpreter: provider.tools.codeInterpreter() };
  const { toolResults } = await generateText({ model: provider("scripted"), tools, prompt: "Wait." });
  expect(toolResults).toMatchObject([{ output: { outputs } }]);

  const runner = new Runner({ modelProvider: new OpenAIProvider(settings), tracingDisabled: true });
  const agent = new Agent({ name: "Analyst", tools: [codeInterpreterTool({ includeOutputs: true })] });
  expect((await runner.run(agent, "Wait.")).output[0]).toMatchObject({ providerData: { outputs } });
});
