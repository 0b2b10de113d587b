import { describe, expect, test } from "vitest";
import { MiB } from "../../../src/sizes.js";
import { type Json, parseEvents, summarize, type Thread } from "../../support/client.js";
import { serverForFile } from "../../support/server.js";

const server = serverForFile();

/** Streams a cell, and returns once it has printed `word`. `rest` reads to the end. */
async function streamUntil(thread: Thread, body: object, word: string) {
  const response = await server.client.request("POST", `${thread.path}/executions`, { ...body, stream: true });
  expect(response.headers.get("content-type")).toContain("text/event-stream");
  const reader = (response.body as ReadableStream).pipeThrough(new TextDecoderStream()).getReader();
  let text = "";
  const read = async () => {
    const { done, value = "" } = await reader.read();
    text += value;
    return !done;
  };
  while (!text.includes(`"logs":"${word}`)) expect(await read(), text).toBe(true);
  return async () => {
    while (await read());
    return parseEvents(text);
  };
}

test("a step has OpenAI's shape, echoes the caller's ids, and can be read again", async () => {
  const thread = server.client.newThread();
  const { step } = await thread.run("1 + 1", { run_id: "run_1", assistant_id: "asst_1", tool_call_id: "call_1" });
  expect(step).toMatchObject({
    id: expect.stringMatching(/^step_/),
    object: "thread.run.step",
    status: "completed",
    thread_id: thread.id,
    run_id: "run_1",
    assistant_id: "asst_1",
    completed_at: expect.any(Number),
    last_error: null,
  });
  const code_interpreter = { input: "1 + 1", outputs: [{ type: "logs", logs: "2" }] };
  expect(step.step_details.tool_calls).toEqual([{ id: "call_1", type: "code_interpreter", code_interpreter }]);
  expect(await server.client.call("GET", `${thread.path}/executions/${step.id}`)).toEqual(step);
  expect((await thread.run("2")).step).toMatchObject({ run_id: "", assistant_id: "" });
});

test("steps are paged like OpenAI's lists", async () => {
  const thread = server.client.newThread();
  const ids: string[] = [];
  for (let n = 0; n < 5; n++) ids.push((await thread.run(`${n}`)).step.id);
  const page = async (query: string) => {
    const { data, has_more } = await server.client.call("GET", `${thread.path}/executions?limit=2&${query}`);
    return [data.map(({ id }: Json) => ids.indexOf(id)), has_more];
  };
  expect(await page("")).toEqual([[4, 3], true]);
  expect(await page(`after=${ids[1]}`)).toEqual([[0], false]);
  expect(await page(`order=asc&after=${ids[0]}`)).toEqual([[1, 2], true]);
  expect(await page(`order=asc&before=${ids[4]}`)).toEqual([[2, 3], true]);
});

test("bash shares the thread's files, and a failing script is an error", async () => {
  const thread = server.client.newThread();
  await thread.run("n = 1; open('words', 'w').write('a b c')");
  const cell = await thread.run("wc -w < words | tee count\necho oops >&2\nexit 3", { language: "bash" });
  expect(cell).toMatchObject({ outcome: "error", paths: ["/mnt/data/count"] });
  expect(cell.logs).toMatch(/^3\noops\n.*status 3/);
  expect((await thread.run("sleep 60", { language: "bash", timeout_seconds: 1 })).outcome).toBe("timeout");
  expect((await thread.run("n")).logs).toBe("1");
});

test("a stream's deltas add up to its final step", async () => {
  const code = "from PIL import Image\nprint('above'); display(Image.new('L', (1, 1))); print('be', end=''); 'low'";
  const events = await (await streamUntil(server.client.newThread(), { code }, "above"))();
  const names = [...new Set(events.map(({ event }) => event.replace("thread.run.step.", "")))];
  expect(names).toEqual(["created", "in_progress", "delta", "completed", "done"]);
  const sum = { input: "", outputs: [] as Json[] };
  for (const { data } of events.filter(({ event }) => event.endsWith("delta"))) {
    const { input = "", outputs = [] } = data.delta.step_details.tool_calls[0].code_interpreter;
    sum.input += input;
    for (const { index, ...piece } of outputs) {
      if (sum.outputs[index]) sum.outputs[index].logs += piece.logs;
      else sum.outputs[index] = piece;
    }
  }
  expect(sum.outputs).toHaveLength(3);
  expect(sum).toEqual(events.at(-2)?.data.step_details.tool_calls[0].code_interpreter);
});

test("logs stream while the cell runs, other threads run beside it, and an interrupt cancels it", async () => {
  const thread = server.client.newThread();
  const rest = await streamUntil(thread, { code: "import time\nn = 1; print('begun'); time.sleep(100)" }, "begun");
  const queued = thread.run("n");
  expect(await thread.state()).toBe("running");
  expect((await server.client.newThread().run("2")).logs).toBe("2");
  expect(await thread.steps()).toMatchObject([{ status: "in_progress", execution: null }]);
  expect(await server.client.call("POST", `${thread.path}/interrupt`)).toMatchObject({ interrupted: true });
  const cell = summarize((await rest()).at(-2)?.data);
  expect(cell).toMatchObject({ status: "cancelled", outcome: "interrupted", variables: "kept" });
  expect(await queued).toMatchObject({ logs: "1", outcome: "ok" });
  expect(await server.client.call("POST", `${thread.path}/interrupt`)).toMatchObject({ interrupted: false });
});

test("cells on one thread run in the order of their arrival", async () => {
  const ref = { tenant: "default", id: server.client.newThread().id };
  const codes = ["seen = []", ...Array.from({ length: 9 }, (_, n) => `seen.append(${n})`), "seen"];
  const steps = await Promise.all(codes.map((code) => server.service.interpreter.execute(ref, { code })));
  expect(steps.at(-1)?.outputs).toEqual([{ type: "logs", logs: "[0, 1, 2, 3, 4, 5, 6, 7, 8]" }]);
});

test("a repeated Idempotency-Key gets the first step, on its own thread only", async () => {
  const thread = server.client.newThread();
  const code = "runs = globals().get('runs', 0) + 1\nruns";
  const once = (on = thread) => on.run(code, { tool_call_id: "call_0" }, { "idempotency-key": "k" });
  const [first, racing] = await Promise.all([once(), once()]);
  expect([racing.step, (await once()).step]).toEqual([first.step, first.step]);
  expect((await thread.run(code, { tool_call_id: "call_0" })).logs).toBe("2");
  expect((await once(server.client.newThread())).step.id).not.toBe(first.step.id);
});

test("a sandbox reports its limits and usage", async () => {
  const thread = server.client.newThread();
  await thread.run("block = b'x' * (64 << 20); open('a', 'w').write('12345')");
  const { limits, usage } = await server.client.call("GET", `${thread.path}/sandbox`);
  expect(limits).toMatchObject({ timeout_seconds: 120, memory_bytes: 2048 * MiB, storage_bytes: 1024 * MiB, cpus: 1 });
  expect(usage).toMatchObject({ storage_bytes: 5, files: 1 });
  expect(usage.memory_bytes).toBeGreaterThan(64 * MiB);
});

describe("bad input is refused by name, and makes no thread", () => {
  test.each([
    ["malformed JSON", '{"code": ', 400, /not valid JSON/],
    ["a list", "[]", 400, /expected object/],
    ["no code", {}, 400, /'code'/],
    ["code that is a number", { code: 1 }, 400, /'code'/],
    ["an unknown language", { code: "1", language: "cobol" }, 400, /'language'/],
    ["an unknown field", { code: "1", timeout: 5 }, 400, /'timeout'/],
    ["a negative timeout", { code: "1", timeout_seconds: -1 }, 400, /'timeout_seconds'/],
    ["a timeout past the ceiling", { code: "1", timeout_seconds: 3601 }, 400, /--max-timeout/],
    ["an unknown file", { code: "1", file_ids: ["file-none"] }, 404, /file-none/],
    ["an unknown file, streamed", { code: "1", file_ids: ["file-none"], stream: true }, 404, /file-none/],
    ["code past 1 MiB", { code: "é".repeat(MiB / 2 + 1) }, 413, /1 MiB/],
    ["an oversized body", { code: "x".repeat(8 * MiB) }, 413, /body is larger/],
  ])("%s", async (_, body, status, cause) => {
    const refusal = await server.client.refusal("POST", "/threads/refused/executions", body);
    expect(refusal).toMatchObject({ status, type: "invalid_request_error", message: expect.stringMatching(cause) });
    expect((await server.client.refusal("GET", "/threads/refused/executions")).status).toBe(404);
  });

  test.each(["a%20b", "a%2Fb", "x".repeat(129)])("the thread id %s", async (id) => {
    const refusal = await server.client.refusal("POST", `/threads/${id}/executions`, { code: "1" });
    expect(refusal).toMatchObject({ status: 400, param: "thread_id" });
  });
});
