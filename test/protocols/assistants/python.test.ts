// One file, since two that ran side by side would install the same Python packages into one folder.
import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { describe, expect, onTestFinished, test } from "vitest";
import type { Json } from "../../support/client.js";
import { modelForFile } from "../../support/model.js";
import { pythonWith } from "../../support/python.js";
import { serverForFile } from "../../support/server.js";
import { CODE, textOf, V1, V2 } from "./api.js";
import * as flows from "./flows.js";
import { tour } from "./tour.js";

const model = modelForFile();
const server = serverForFile(() => ({ modelUrl: model.url }));

/** Runs a script of this folder with the Python SDK of a dialect. JSON goes in, and JSON comes out. */
async function runPython(dialect: string, script: string, input: object): Promise<Json> {
  const python = pythonWith(new URL(`requirements-${dialect}.txt`, import.meta.url));
  const running = promisify(execFile)(python, [fileURLToPath(new URL(script, import.meta.url))]);
  running.child.stdin?.on("error", () => {}).end(JSON.stringify(input));
  return JSON.parse((await running).stdout);
}

/** `kinds` counts the kinds of object and event. `added` is what we send beyond the SDK's models. */
const DIALECTS = [
  {
    dialect: "v1",
    headers: V1,
    searchType: "retrieval",
    kinds: 31,
    // v1's spec lets a request set the first four, and its models have no place to read them back.
    added: [
      "Assistant also has response_format",
      "Assistant also has temperature",
      "Assistant also has top_p",
      "Run also has top_p",
      "RunStep also has expires_at",
    ],
  },
  {
    dialect: "v2",
    headers: V2,
    searchType: "file_search",
    kinds: 30,
    added: ["Assistant also has reasoning_effort", "RunStep also has expires_at"],
  },
];

describe.each(DIALECTS)("the Python SDK of $dialect", ({ dialect, headers, searchType, kinds, added }) => {
  async function ask(question: string, tool: object, { mode = "streaming", ...more }: Json = {}) {
    const order = { url: `${server.url}/v1`, key: server.key, dialect, mode, question, tools: [tool], ...more };
    const { run, answer, streamed } = await runPython(dialect, "ask.py", order);
    onTestFinished(() => server.client.call("DELETE", `/threads/${run.thread_id}`));
    expect(run).toMatchObject({ status: "completed", usage: { total_tokens: 30 } });
    if (mode === "streaming") expect(streamed.text).toMatchObject(answer.content.at(-1).text);
    return { answer, calls: streamed.calls };
  }

  test("has models that every object and event fits", async () => {
    const samples = await tour(model, server.client, headers);
    expect(new Set(samples.map(({ event, object }) => event ?? object)).size).toBe(kinds);
    expect(await runPython(dialect, "conform.py", samples)).toEqual(added);
  });

  test("a maths tutor solves an equation", async () => {
    flows.scriptTutor(model);
    const { answer, calls } = await ask(flows.EQUATION, CODE);
    expect(textOf(answer)).toBe(flows.SOLUTION);
    const call = { code_interpreter: { input: flows.SOLVER, outputs: [{ type: "logs", logs: "[1]" }] } };
    expect(calls[0]).toMatchObject(call);
  });

  test("a CSV becomes a chart and a file to download", async () => {
    flows.scriptChart(model);
    const file = { name: "sales.csv", content: flows.SALES.toString("base64") };
    await flows.expectChart(server.client, (await ask("Chart this.", CODE, { file })).answer);
  });

  test("a question on a PDF is answered with a citation", async () => {
    flows.scriptManual(model);
    const file = { name: "manual.pdf", content: (await flows.makeManual(server.client)).toString("base64") };
    await flows.expectCitation(server.client, (await ask("Warranty?", { type: searchType }, { file })).answer);
  });

  test.each(["polling", "streaming"])("two functions are called at once, %s", async (mode) => {
    flows.scriptWeather(model);
    const forecasts = { Oslo: flows.forecastFor("Oslo"), Lima: flows.forecastFor("Lima") };
    expect(textOf((await ask("Oslo or Lima?", flows.WEATHER_TOOL, { forecasts, mode })).answer)).toBe(flows.FORECAST);
  });
});

test("the check against the models notices a wrong value, and a field that is missing or unknown", async () => {
  const thread = await server.client.call("POST", "/threads");
  const samples = [
    { ...thread, created_at: "1" },
    { ...thread, metadata: undefined, owner: "me" },
  ];
  expect(await runPython("v2", "conform.py", samples)).toEqual([
    "Thread also has owner",
    "Thread lacks metadata",
    expect.stringMatching(/^thread is invalid.*created_at/s),
  ]);
});
