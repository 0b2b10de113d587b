import { type ChildProcessWithoutNullStreams, execFile, spawn } from "node:child_process";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { afterAll, beforeEach, describe, expect, test } from "vitest";
import type { Json } from "../../support/client.js";
import { lastContent, modelForFile } from "../../support/model.js";
import { pythonWith } from "../../support/python.js";
import { serverForFile } from "../../support/server.js";
import { deleteContainersAfter, running, weatherIn } from "./sdk.js";

const model = modelForFile();
const server = serverForFile(() => ({ modelUrl: model.url }));
const python = (): string => pythonWith(new URL("requirements.txt", import.meta.url));
const pathOf = (script: string): string => fileURLToPath(new URL(script, import.meta.url));
const COUNT = "n = globals().get('n', 0) + 1; print(n)";
const SUMMARY = "We have been counting.";
const counting = (turns: number) => ({ questions: Array(turns).fill("Count.") });
const upTo = (last: number): string[] => Array.from({ length: last }, (_, n) => `${n + 1}`);

beforeEach(() => {
  deleteContainersAfter(server.client);
  model.script().otherwise((request) => {
    if (!request.tools) return SUMMARY;
    if (request.messages.at(-1).role === "tool") return lastContent(request).trim();
    const reasoning = `Thought ${model.requests.length}.`;
    return { reasoning, ...(lastContent(request).endsWith("Oslo?") ? { calls: [weatherIn("Oslo")] } : running(COUNT)) };
  });
});

/** A script of this folder, which stays for all of its tests because its imports take seconds. */
function clientIn(script: string): (order: object) => Promise<Json> {
  let started: { child: ChildProcessWithoutNullStreams; lines: AsyncIterator<string>; errors: string[] } | undefined;
  afterAll(() => void started?.child.kill());
  return async (order) => {
    if (!started) {
      const child = spawn(python(), [pathOf(script)]);
      const errors: string[] = [];
      child.stderr.on("data", (text) => errors.push(text));
      started = { child, errors, lines: createInterface(child.stdout)[Symbol.asyncIterator]() };
    }
    const { child, lines, errors } = started;
    child.stdin.write(`${JSON.stringify({ url: `${server.url}/v1`, key: server.key, ...order })}\n`);
    const { done, value } = await lines.next();
    if (!done) return JSON.parse(value);
    started = undefined;
    throw new Error(errors.join(""));
  };
}

/** A cell, a function's call and another cell, whose results and reasoning must all have come back with the last request. */
async function expectStateKept(chat: (order: object) => Promise<Json>, order: object): Promise<void> {
  expect(await chat({ ...order, questions: ["Count.", "Oslo?", "Count."] })).toEqual(["1", "Snow in Oslo", "2"]);
  const { messages } = model.requests.at(-1);
  expect(messages.find(({ role }: Json) => role === "tool").content).toBe("1\n");
  const calls = messages.filter(({ tool_calls }: Json) => tool_calls);
  expect(calls.map((message: Json) => message.reasoning_content)).toEqual(["Thought 1.", "Thought 3.", "Thought 5."]);
}

describe("OpenAI's Agents SDK for Python", () => {
  const chat = clientIn("chat_with_agents.py");

  test.each([
    { history: "session" },
    { history: "session", stream: true },
    { history: "conversation" },
    { history: "local", stream: true, websocket: true },
    { history: "local", settings: { store: false, response_include: ["code_interpreter_call.outputs"] } },
  ])("keeps variables and reasoning with %j", (order) => expectStateKept(chat, order));

  test.each([{}, { stream: true, settings: { store: false } }])(
    "keeps variables through twelve turns and their compactions, with %j",
    async (order) => {
      expect(await chat({ ...order, history: "compacting", ...counting(12) })).toEqual(upTo(12));
      const { messages } = model.requests.findLast(({ tools }) => tools);
      expect(messages).toContainEqual({ role: "assistant", content: SUMMARY });
      expect(messages.filter(({ role }: Json) => role === "tool").length).toBeLessThan(6);
    },
  );
});

describe("pydantic-ai", () => {
  const chat = clientIn("chat_with_pydantic.py");
  const following = { openai_previous_response_id: "auto" };

  test.each([
    { settings: following },
    { settings: following, stream: true },
    { settings: { openai_transport: "websocket", ...following } },
    { history: "conversation" },
    { settings: { openai_send_reasoning_ids: true }, stream: true },
    // For one of OpenAI's models it sends every item back, and hints that they take.
    { model: "gpt-5.6", settings: { openai_reasoning_summary: "detailed", openai_service_tier: "flex" } },
  ])("keeps variables and reasoning with %j", (order) => expectStateKept(chat, order));

  test("keeps variables through a compaction", async () => {
    expect(await chat({ history: "compacting", settings: following, ...counting(3) })).toEqual(upTo(3));
    expect(model.requests.at(-1).messages).toContainEqual({ role: "assistant", content: SUMMARY });
  });

  test("by default sends back no call, so that each turn has a new container", async () => {
    expect(await chat(counting(2))).toEqual(["1", "1"]);
  });
});

test.each(["agents_session.py", "pydantic_agent.py"])("the example %s keeps a variable", async (name) => {
  const env = { ...process.env, THREADBOX_URL: server.url, THREADBOX_API_KEY: server.key, MODEL: "scripted" };
  const args = [pathOf(`../../../examples/responses/${name}`), "Count.", "Count."];
  expect((await promisify(execFile)(python(), args, { env })).stdout).toBe("1\n2\n");
});
