import { AgentExecutor } from "@langchain/classic/agents";
import { OpenAIAssistantRunnable } from "@langchain/classic/experimental/openai_assistant";
import { tool } from "@langchain/core/tools";
import { expect, test } from "vitest";
import type { Json } from "../../support/client.js";
import { lastContent, modelForFile } from "../../support/model.js";
import { serverForFile } from "../../support/server.js";
import { CODE, SEARCH, textOf } from "./api.js";
import * as flows from "./flows.js";

const model = modelForFile();
const server = serverForFile(() => ({ modelUrl: model.url }));

function create(settings: object): Promise<Json> {
  const clientOptions = { baseURL: `${server.url}/v1`, apiKey: server.key };
  return OpenAIAssistantRunnable.createAssistant({ model: "gpt-4o", clientOptions, ...settings });
}

test("a maths tutor solves an equation, and the thread goes on", async () => {
  flows.scriptTutor(model);
  const tutor = await create({ instructions: "You are a maths tutor.", tools: [CODE] });
  const [answer] = await tutor.invoke({ content: flows.EQUATION });
  expect(textOf(answer)).toBe(flows.SOLUTION);
  model.script(lastContent);
  expect((await tutor.invoke({ content: "Thanks.", threadId: answer.thread_id })).map(textOf)).toEqual(["Thanks."]);
});

test("a CSV, given as v1's file_ids under the v2 header, becomes a chart and a file to download", async () => {
  flows.scriptChart(model);
  const analyst = await create({ tools: [CODE], fileIds: [await server.client.upload("sales.csv", flows.SALES)] });
  await flows.expectChart(server.client, (await analyst.invoke({ content: "Chart this." }))[0]);
});

test("a question on a PDF is answered with a citation", async () => {
  flows.scriptManual(model);
  const fileIds = [await server.client.upload("manual.pdf", await flows.makeManual(server.client))];
  const reader = await create({ tools: [SEARCH], fileIds });
  await flows.expectCitation(server.client, (await reader.invoke({ content: "How long is the warranty?" }))[0]);
});

test("an agent calls two functions at once", async () => {
  flows.scriptWeather(model);
  const { name, parameters: schema } = flows.WEATHER_TOOL.function;
  const tools = [tool(({ city }: Json) => flows.forecastFor(city), { name, description: "The weather.", schema })];
  const executor = AgentExecutor.fromAgentAndTools({ agent: await create({ tools, asAgent: true }), tools });
  expect(await executor.invoke({ content: "Oslo or Lima?" })).toMatchObject({ output: flows.FORECAST });
});
