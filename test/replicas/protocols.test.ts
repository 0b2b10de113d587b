import { Client as McpClient } from "@modelcontextprotocol/sdk/client/index.js";
import { StreamableHTTPClientTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";
import OpenAI from "openai";
import { expect, onTestFinished, test } from "vitest";
import { code, FOREVER, lastContent, modelForFile } from "../support/model.js";
import type { Server } from "../support/server.js";
import { pairForFile, WAIT } from "./pair.js";

const model = modelForFile();
const [one, other] = pairForFile(() => ({ modelUrl: model.url }));
const sdk = ({ url, key }: Server) => new OpenAI({ baseURL: `${url}/v1`, apiKey: key, maxRetries: 0 });
const assistant = () => sdk(one).beta.assistants.create({ model: "scripted", tools: [{ type: "code_interpreter" }] });

test("a run streams from one replica while its cells run in the other's sandbox", async () => {
  const thread = await sdk(one).beta.threads.create({ messages: [{ role: "user", content: "Go on." }] });
  await one.client.thread(thread.id).run("x = 41");
  model.script({ calls: [code("x + 1")] }, (request) => `It is ${lastContent(request)}`);
  const stream = sdk(other).beta.threads.runs.stream(thread.id, { assistant_id: (await assistant()).id });
  expect((await stream.finalMessages()).at(-1)?.content).toMatchObject([{ text: { value: "It is 42" } }]);
});

test("a run is cancelled through the other replica, and deleting its thread there waits for it", async () => {
  const { threads } = sdk(other).beta;
  const { id: thread_id } = await threads.create({ messages: [{ role: "user", content: "Go on." }] });
  const assistant_id = (await assistant()).id;
  model.script({ calls: [code(WAIT)] }, { text: "Hm", until: FOREVER });
  const run = await sdk(one).beta.threads.runs.create(thread_id, { assistant_id });
  await expect.poll(() => other.client.thread(thread_id).state()).toBe("running");
  await threads.runs.cancel(run.id, { thread_id });
  expect((await threads.runs.poll(run.id, { thread_id }, { pollIntervalMs: 50 })).status).toBe("cancelled");
  await sdk(one).beta.threads.runs.create(thread_id, { assistant_id });
  await expect.poll(() => model.open).toBe(1);
  const ask = one.service.replicas.answerer.handlers;
  const stop = ask.get("runs.stop");
  let wasAsked = false;
  ask.set("runs.stop", async (...given) => stop?.(...given).then(() => (wasAsked = true)));
  await threads.delete(thread_id);
  expect(wasAsked).toBe(true);
  await expect.poll(() => model.open).toBe(0);
});

test("a background response is followed and cancelled through the other replica", async () => {
  model.script({ text: "So far", until: FOREVER });
  const { id } = await sdk(one).responses.create({ model: "scripted", input: "Go.", background: true });
  await expect.poll(() => model.open).toBe(1);
  const read = async (server: Server) => {
    const stream = await sdk(server).responses.retrieve(id, { stream: true });
    return async () => {
      const events = [];
      for await (const event of stream) events.push(event);
      return events;
    };
  };
  const [here, there] = [await read(one), await read(other)];
  expect((await sdk(other).responses.cancel(id)).status).toBe("cancelled");
  const events = await there();
  expect(events).toEqual(await here());
  expect(events.at(-1)?.type).toBe("response.incomplete");
  await expect.poll(() => model.open).toBe(0);
});

test("a conversation has one response at a time across replicas", async () => {
  const request = { model: "scripted", input: "Go.", conversation: (await sdk(one).conversations.create()).id };
  model.script({ text: "So far", until: FOREVER }, "Second");
  const { id } = await sdk(one).responses.create({ ...request, background: true });
  await expect(sdk(other).responses.create(request)).rejects.toThrow(/has a response in progress/);
  await sdk(other).responses.cancel(id);
  expect((await sdk(other).responses.create(request)).output_text).toBe("Second");
});

test("an MCP session whose every request goes to the next replica keeps its variables, and can cancel", async () => {
  let count = 0;
  const balanced: typeof fetch = (_, init) => fetch(`${(count++ % 2 ? one : other).url}/mcp?thread=mcp`, init);
  const requestInit = { headers: { authorization: `Bearer ${one.key}` } };
  const mcp = new McpClient({ name: "test", version: "1" });
  await mcp.connect(new StreamableHTTPClientTransport(new URL(one.url), { fetch: balanced, requestInit }));
  onTestFinished(() => mcp.close());
  const run = (source: string, signal?: AbortSignal) =>
    mcp.callTool({ name: "run_code", arguments: { code: source } }, undefined, { signal, timeout: 150_000 });
  await run("x = 1");
  const thread = one.client.thread("mcp");
  const leave = new AbortController();
  const cancelled = run(WAIT, leave.signal).catch(() => "cancelled");
  await expect.poll(thread.state).toBe("running");
  leave.abort();
  expect(await cancelled).toBe("cancelled");
  await expect.poll(async () => (await thread.steps()).at(-1).status).toBe("cancelled");
  expect((await run("x")).content).toMatchObject([{ text: "1" }]);
});
