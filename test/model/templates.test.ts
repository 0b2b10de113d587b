import { spawn } from "node:child_process";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { beforeAll, expect, test } from "vitest";
import type { Turn } from "../../src/model/conversation.js";
import type { Json } from "../support/client.js";
import { modelForFile } from "../support/model.js";
import { pythonWith } from "../support/python.js";
import { serverForFile } from "../support/server.js";
import { codeTool, lookedUp, loopOn, openAiError, said, user } from "./asking.js";

const model = modelForFile();
const server = serverForFile();
/** Whether each template knows of tools, by its name. */
let knowsTools: Record<string, boolean>;
let render: (request: Json) => Promise<{ prompt?: string; error?: string }>;

beforeAll(async () => {
  const python = pythonWith(new URL("templates-requirements.txt", import.meta.url));
  const script = fileURLToPath(new URL("render-templates.py", import.meta.url));
  const child = spawn(python, [script], { stdio: ["pipe", "pipe", "inherit"] });
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  const read = async (): Promise<Json> => JSON.parse((await lines.next()).value);
  knowsTools = await read();
  render = (request) => {
    child.stdin.write(`${JSON.stringify(request)}\n`);
    return read();
  };
  return () => void child.stdin.end();
}, 900_000);

/** Models for speech, music and translation, which hold no conversation. */
const NO_CHAT = /-tts$|-ASR$|translategemma/;
const chatTemplates = () => Object.keys(knowsTools).filter((name) => !NO_CHAT.test(name));
const ASKED = user("What is the total?");
const cell = (id: string) => ({
  type: "code" as const,
  id,
  code: "total()",
  outputs: [{ type: "logs" as const, logs: "1234" }],
});
const system: Turn = { role: "system", content: [{ type: "text", text: "Use metres." }] };

const PLAIN: Record<string, Turn[]> = {
  "a question": [ASKED],
  "a question after a failed run": [user("Hello"), ASKED],
  "a greeting before the question": [said("Welcome."), ASKED],
  "two answers, and no new question": [ASKED, said("One."), said("Two.")],
  "an empty answer, and a late system message": [user("Hello"), said(""), system, ASKED],
};
const WITH_TOOLS: Record<string, Turn[]> = {
  "a cell": [ASKED, said("", [cell("abcdefghi")])],
  "words, and calls with another server's ids": [ASKED, said("Let me see.", [lookedUp("call_1"), cell("call_2")])],
  "two rounds, an answer and a follow-up": [
    user("Hello"),
    said("", [cell("a")]),
    said("", [cell("b")]),
    said("Done."),
    ASKED,
  ],
  "a question after a run that failed behind its cell": [user("Hello"), said("", [cell("a")]), ASKED],
};

/** What went wrong, by template and conversation. The server refuses as llama.cpp does when a template raises. */
async function faultsOf(templates: string[], conversations: Record<string, Turn[]>, tools: object): Promise<string[]> {
  const { ask } = loopOn(server, { url: model.url, contextTokens: 32_000 });
  model.script().otherwise(async (request) => {
    const { prompt, error = "" } = await render(request);
    if (prompt === undefined) return { raw: openAiError(error, 500) };
    return { text: prompt.includes("What is the total?") ? "Asked." : "Not asked.", isWhole: true };
  });
  const faults: string[] = [];
  for (const name of templates) {
    for (const [title, turns] of Object.entries(conversations)) {
      const { error, turns: replies } = await ask({ model: name, instructions: "Be brief.", turns, ...tools });
      const isAsked = replies[0]?.text === "Asked.";
      if (!isAsked) faults.push(`${name}, ${title}: ${error?.message ?? "the question is not in the prompt"}`);
    }
  }
  return faults;
}

test("every chat template takes conversations that are out of order", async () => {
  // A server picks a `tool_use` template only for a request with tools.
  const templates = chatTemplates().filter((name) => !name.endsWith("tool_use"));
  expect(templates.length).toBeGreaterThan(70);
  expect(await faultsOf(templates, PLAIN, {})).toEqual([]);
});

test("every chat template that knows of tools takes our tools, calls and results", async () => {
  const templates = chatTemplates().filter((name) => knowsTools[name]);
  expect(templates.length).toBeGreaterThan(60);
  const tools = { code: await codeTool(server), functions: [{ name: "lookup" }] };
  expect(await faultsOf(templates, { ...PLAIN, ...WITH_TOOLS }, tools)).toEqual([]);
});

test("the templates do refuse a conversation that is sent as it stands", async () => {
  const messages = ["One", "Two"].map((content) => ({ role: "user", content }));
  const { error } = await render({ model: "mistralai-Mistral-Nemo-Instruct-2407", messages });
  expect(error).toContain("must alternate");
});
