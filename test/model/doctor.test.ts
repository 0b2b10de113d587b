import { expect, test } from "vitest";
import type { Json } from "../support/client.js";
import { runCommand } from "../support/command.js";
import { temporaryFolder } from "../support/folders.js";
import { code, lastContent, modelForFile, type ScriptedReply, search } from "../support/model.js";
import { openAiError } from "./asking.js";

const model = modelForFile();
const KEY = "sk-doctors-secret";

/** The lines that follow those about the sandbox. */
async function doctor(...args: string[]) {
  const flags = ["--data-dir", temporaryFolder(), "--model-url", model.url, "--model-key", KEY, ...args];
  const { status, stdout } = await runCommand(["doctor", ...flags]);
  const report = stdout.replace(/.*ok {4}a cell: [^\n]*\n/s, "");
  return { status, report, verdicts: report.replace(/:.*/g, "").replace(/ +/g, " ").trim().split("\n") };
}

/** A model that does as it is asked. */
function able(request: Json): ScriptedReply {
  const question: string = request.messages.find(({ role }: Json) => role === "user").content;
  const result = request.messages.some(({ role }: Json) => role === "tool") && lastContent(request);
  const step = (call: Json, answer: string) => (result ? { text: answer } : { calls: [call] });
  const product = /\d+ \* \d+/.exec(question)?.[0];
  if (product) return step(code(product), `It is ${result}.`);
  if (/CSV/.test(question)) return step(code("open('s.csv', 'w').write('1,4')"), "[s.csv](sandbox:/mnt/data/s.csv)");
  if (/Plot/.test(question)) return step(code("import matplotlib.pyplot as p; p.plot([1, 4]); p.show()"), "It rises.");
  if (/archive/.test(question)) return step(search("archive"), `In ${/room \d+/.exec(`${result}`)}.【1†source】`);
  return { text: "One, two, three, four." };
}

test("doctor passes a model that does everything, and says what it adapted", async () => {
  model.routes = {
    "/props": () => ({ body: { default_generation_settings: { n_ctx: 32_768 } } }),
    "/v1/embeddings": () => ({ body: { data: [{ embedding: [1, 2, 3] }] } }),
  };
  model.script({ raw: openAiError("Unknown parameter: 'stream_options'.") }).otherwise(able);
  const { status, report, verdicts } = await doctor("--model-vision", "--embedding-model", "small");
  const checks = ["model", "context", "streaming", "a tool call", "a second round", "a linked file", "a chart"];
  expect(verdicts).toEqual([
    "note adapted to the server",
    ...[...checks, "a citation", "embeddings"].map((name) => `ok ${name}`),
  ]);
  expect(report).toContain("32768 tokens, as the server says");
  expect(status).toBe(0);
});

test("it names the server's flags for a small window, a held stream and a model that calls no tool", async () => {
  model.routes = { "/api/ps": () => ({ body: { models: [{ name: "scripted:latest", context_length: 4096 }] } }) };
  model.script().otherwise({ text: "About a trillion.", isWhole: true });
  const { status, report, verdicts } = await doctor();
  expect(verdicts).toEqual(["ok model", "FAIL context", "FAIL streaming", "FAIL a tool call"]);
  expect(report).toMatch(/OLLAMA_CONTEXT_LENGTH.*buffering.*About a trillion.*--enable-auto-tool-choice/s);
  expect(status).toBe(1);
});

test("it sees through a link to no file and a citation of the wrong passage", async () => {
  model.script().otherwise((request) => {
    const reply = able(request);
    return { ...reply, text: reply.text?.replace("data/s.csv", "data/t.csv").replace("【1", "【0") };
  });
  const { report, verdicts } = await doctor();
  expect(verdicts.slice(-3)).toEqual(["ok a second round", "FAIL a linked file", "FAIL a citation"]);
  expect(report).toContain("128000 tokens, assumed");
});

test("it quotes a refusal of the second round", async () => {
  const refusal = { raw: openAiError("Tool results are not welcome.") };
  model.script().otherwise((request) => (request.messages.at(-1).role === "tool" ? refusal : able(request)));
  expect((await doctor()).report).toMatch(/ok {4}a tool call.*\nFAIL {2}a second round: .*not welcome\.\n$/);
});

test("it names --model-key for a wrong key, and does not print the key", async () => {
  model.script({ error: { status: 401, message: `Incorrect key ${KEY}` } });
  expect((await doctor()).report).toBe("FAIL  model: The model answered 401 Incorrect key *** (check --model-key)\n");
});
