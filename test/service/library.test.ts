import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import type { AddressInfo } from "node:net";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { serve } from "@hono/node-server";
import { Hono } from "hono";
import OpenAI from "openai";
import { expect, onTestFinished, test } from "vitest";
import { ApiError, answerToolCall, type Output, openThreadbox, Threadbox } from "../../src/index.js";
import { GiB } from "../../src/sizes.js";
import { temporaryFolder } from "../support/folders.js";
import { lastContent, modelForFile } from "../support/model.js";
import { isPng, LOAD, OVERRUN, REPORT, SALES, TOTALS } from "../support/scenario.js";
import { serverForFile } from "../support/server.js";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const model = modelForFile();
const server = serverForFile();
const client = (): Threadbox => new Threadbox({ baseURL: server.url, apiKey: server.key });
const node = (args: string[], env: object = {}) =>
  promisify(execFile)(process.execPath, args, { cwd: ROOT, env: { ...process.env, ...env } });

/** The scripted model only streams. This is the address of a server that gathers its replies into whole ones. */
async function unstreamedModel(): Promise<string> {
  const { completions } = new OpenAI({ baseURL: model.url, apiKey: "unused" }).chat;
  const app = new Hono().post("/chat/completions", async (c) =>
    c.json(await completions.stream(await c.req.json()).finalChatCompletion()),
  );
  const listener = serve({ fetch: app.fetch, hostname: "127.0.0.1", port: 0, overrideGlobalObjects: false });
  onTestFinished(() => void listener.close());
  await once(listener, "listening");
  return `http://127.0.0.1:${(listener.address() as AddressInfo).port}`;
}

test("the client uploads a CSV, keeps a variable, gets a chart and a file, and can read a timeout", async () => {
  const box = client();
  const thread = box.thread("user:1");
  expect(await thread.upload("sales.csv", SALES)).toMatchObject({ path: "/mnt/data/sales.csv", bytes: 40 });
  await thread.run(LOAD);
  const streamed: Output[] = [];
  const { logs, images, files } = await thread.run(REPORT, { onOutput: (output) => streamed.push(output) });
  expect(logs).toBe("17\n");
  expect(streamed).toEqual([
    { type: "logs", logs },
    { type: "image", image: { file_id: images[0] } },
  ]);
  expect(isPng(await (await box.files.download(images[0] ?? "")).arrayBuffer())).toBe(true);
  expect(await (await box.files.download(files[0]?.id ?? "")).text()).toBe(TOTALS);
  expect((await thread.annotate("[totals](sandbox:/mnt/data/totals.csv)")).file_ids).toEqual([files[0]?.id]);
  const overrun = await thread.run(OVERRUN, { timeoutSeconds: 1 });
  expect(overrun).toMatchObject({ outcome: "timeout", logs: expect.stringContaining("timed out") });

  const outcomes: unknown[] = [];
  for await (const step of thread.steps()) outcomes.push(step.execution?.outcome);
  expect(outcomes).toEqual(["ok", "ok", "timeout"]);
  await thread.reset();
  expect((await thread.sandbox()).state).toBe("none");
  await thread.delete();
  await expect(thread.files()).rejects.toMatchObject({ status: 404 });
});

test("a signal interrupts the cell, and a repeated key does not run it again", async () => {
  const thread = client().thread("signals");
  const stop = new AbortController();
  const result = await thread.run(OVERRUN, { signal: stop.signal, onOutput: () => stop.abort() });
  expect(result.outcome).toBe("interrupted");
  const count = () => thread.run("n = globals().get('n', 0) + 1; print(n)", { idempotencyKey: "once" });
  expect([(await count()).logs, (await count()).logs]).toEqual(["1\n", "1\n"]);
});

test("a refusal is an ApiError with the service's message", async () => {
  const stranger = new Threadbox({ baseURL: `${server.url}/v1/`, apiKey: "wrong" });
  await expect(stranger.thread("a").run("1")).rejects.toBeInstanceOf(ApiError);
  await expect(stranger.thread("a").run("1")).rejects.toMatchObject({ status: 401, code: "invalid_api_key" });
  await expect(client().thread("a/b").run("1")).rejects.toMatchObject({ status: 400, param: "thread_id" });
  expect(() => client().thread("..")).toThrow("cannot be an id");
});

test.each([
  ["run_code", "{not json", "must be JSON"],
  ["run_code", '{"code": 1}', "must be JSON"],
  ["other", '{"code": "1"}', "no such tool"],
  ["run_code", '{"code": "x = 1", "language": null}', "printed nothing"],
  ["run_code", '{"code": "echo $0", "language": "bash"}', "bash"],
])("a model's call of %s with %s is answered with %j", async (name, given, answer) => {
  const message = await answerToolCall(client().thread("calls"), {
    id: "call_1",
    function: { name, arguments: given },
  });
  expect(message).toEqual({ role: "tool", tool_call_id: "call_1", content: expect.stringContaining(answer) });
});

test("the ten-line example gives a chat-completions loop a code interpreter", async () => {
  await client().thread("chat-loop").upload("sales.csv", SALES);
  const calling = (code: string) => ({ calls: [{ name: "run_code", arguments: { code } }] });
  model.script(calling(LOAD), calling(REPORT), lastContent);
  const { stdout } = await node(["examples/integrations/chat-loop.mjs", "Total the sales."], {
    THREADBOX_URL: server.url,
    THREADBOX_API_KEY: server.key,
    OPENAI_BASE_URL: await unstreamedModel(),
    OPENAI_API_KEY: "unused",
    MODEL: "scripted",
  });
  expect(stdout).toBe("17\n[1 image(s) shown to the user.]\n[Wrote /mnt/data/totals.csv (32 bytes).]\n");
  expect(model.requests[0].tools[0].function.parameters).toMatchObject({ type: "object", required: ["code"] });
});

test("the client loads neither SQLite nor Docker's library, which the whole package does", async () => {
  const heavyModulesOf = async (entry: string) => {
    const code = `import("${entry}").then(() => console.log(Object.keys(require.cache).join()))`;
    return [...new Set((await node(["-e", code])).stdout.match(/better-sqlite3|dockerode/g))].sort();
  };
  expect(await heavyModulesOf("threadbox/client")).toEqual([]);
  expect(await heavyModulesOf("threadbox")).toEqual(["better-sqlite3", "dockerode"]);
});

test("the example that mounts the app serves it beside its own routes, and ends cleanly", async () => {
  const env = { ...process.env, PORT: "0", THREADBOX_API_KEY: "own", THREADBOX_POOL: "0" };
  const options = { cwd: ROOT, env: { ...env, THREADBOX_DATA_DIR: temporaryFolder() } };
  const child = spawn(process.execPath, ["examples/integrations/mount.mjs"], options);
  const exited = once(child, "exit");
  onTestFinished(() => void child.kill());
  const baseURL = String(await once(child.stdout, "data")).trim();
  expect(await (await fetch(new URL("/", baseURL))).text()).toBe("My own page");
  const thread = new Threadbox({ baseURL, apiKey: "own" }).thread("mounted");
  await thread.upload("a.txt", "uploaded");
  expect((await thread.run("cat a.txt", { language: "bash" })).logs).toContain("uploaded");
  expect((await thread.sandbox()).limits.memory_bytes).toBe(GiB);
  await expect(new Threadbox({ baseURL, apiKey: "wrong" }).thread("a").files()).rejects.toMatchObject({ status: 401 });
  child.kill();
  expect(await exited).toEqual([0, null]);
});

test("the app answers a client in its own process, with no port", async () => {
  const service = await openThreadbox({ dataDir: temporaryFolder(), apiKey: "own", pool: 0 });
  onTestFinished(service.close);
  const app = new Hono().route("/inner", service.app);
  const thread = new Threadbox({ baseURL: "/inner", apiKey: "own", fetch: app.request }).thread("inside");
  await thread.upload("a.txt", "uploaded");
  expect((await thread.run("print(open('a.txt').read())")).logs).toBe("uploaded\n");
});

test("options are checked as flags are", async () => {
  await expect(openThreadbox({ memory: "lots" })).rejects.toThrow(/--memory.*Give a size/);
  await expect(openThreadbox({ port: 1 } as object)).rejects.toThrow("Unknown option: 'port'.");
});
