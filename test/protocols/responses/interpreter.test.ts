import { sql } from "kysely";
import { beforeEach, expect, test } from "vitest";
import { GiB } from "../../../src/sizes.js";
import type { Json } from "../../support/client.js";
import { code, lastContent, modelForFile } from "../../support/model.js";
import { isPng, LOAD, OVERRUN, REPORT, SALES, TOTALS } from "../../support/scenario.js";
import { serverForFile, serverForTest } from "../../support/server.js";
import {
  deleteContainersAfter,
  INTERPRETER,
  responsesOf,
  running,
  toldTo,
  typesOf,
  WEATHER,
  weatherIn,
} from "./sdk.js";

const model = modelForFile();
const server = serverForFile(() => ({ modelUrl: model.url }));
const tools = [INTERPRETER];
const include = ["code_interpreter_call.outputs"];
const auto = (fields: object) => [{ ...INTERPRETER, container: { type: "auto", ...fields } }];
beforeEach(() => deleteContainersAfter(server.client));

test("the openai package uploads a CSV, keeps a variable across two responses, and gets a chart and a file", async () => {
  const { create, get, download } = responsesOf(server.client);
  const withSales = auto({ file_ids: [await server.client.upload("sales.csv", SALES)] });
  model.script(running(LOAD), "Loaded.");
  const first = await create({ input: "Load it.", tools: withSales });
  expect(model.requests[0].messages[0].content).toContain("- /mnt/data/sales.csv");
  expect(first.output[0]).toMatchObject({ type: "code_interpreter_call", code: LOAD, outputs: null });
  expect(first.usage).toMatchObject({ input_tokens: 20, output_tokens: 10, total_tokens: 30 });

  model.script(running(REPORT), "📈 See [totals](sandbox:/mnt/data/totals.csv).");
  const second = await create({ input: "Report.", tools: withSales, include, previous_response_id: first.id });
  const [call, message] = second.output;
  const { container_id } = first.output[0];
  expect(call).toMatchObject({ container_id, outputs: [{ type: "logs", logs: "17\n" }, { type: "image" }] });
  expect(isPng(await (await fetch(call.outputs[1].url)).arrayBuffer())).toBe(true);
  const [totals, chart] = message.content[0].annotations;
  expect(totals).toMatchObject({ type: "container_file_citation", container_id, filename: "totals.csv" });
  const cited = [...second.output_text].slice(totals.start_index, totals.end_index).join("");
  expect(cited).toBe("sandbox:/mnt/data/totals.csv");
  expect(await (await download(totals)).text()).toBe(TOTALS);
  expect(isPng(await (await download(chart)).arrayBuffer())).toBe(true);
  expect(await get(second.id, { include })).toEqual(second);
  expect((await get(second.id)).output[0].outputs).toBeNull();
});

test("the model and the client can both read a timeout", async () => {
  const hasty = await serverForTest({ modelUrl: model.url, timeout: 3 });
  model.script(running(OVERRUN), lastContent);
  const response = await responsesOf(hasty.client).create({ input: "Wait.", tools, include });
  expect(response).toMatchObject({ status: "completed", output_text: expect.stringContaining("timed out") });
  expect(response.output[0].outputs).toEqual([{ type: "logs", logs: response.output_text }]);
});

test("a named container is shared with the execution API, and a link to no file gets no citation", async () => {
  const { openai, create } = responsesOf(server.client);
  const { id } = await openai.containers.create({ name: "shared" });
  await server.client.thread(id).run("x = 41");
  model.script(running("y = x + 1"), "[Gone](sandbox:/mnt/data/none.csv)");
  const { output } = await create({ input: "Add one.", tools: [{ ...INTERPRETER, container: id }] });
  expect(output[1].content[0].annotations).toEqual([]);
  expect((await server.client.thread(id).run("print(y)")).logs).toBe("42\n");
});

test.each([
  ["references", true, (output: Json[]) => output.map(({ id }) => ({ type: "item_reference", id }))],
  ["whole items", true, (output: Json[]) => output],
  ["whole items that were never stored", false, (output: Json[]) => output],
])("a client that sends the history as %s stays in its container", async (_, store, resend) => {
  const { create } = responsesOf(server.client);
  const question = { role: "user", content: "Set x." };
  model.script(running("x = 6; print('set')"), "Done.", running("print(x * 7)"), lastContent);
  // Stored calls bring their logs along without being asked.
  const first = await create({ input: [question], tools, store, include: store ? [] : include });
  const input = [question, ...resend(first.output), { role: "user", content: "Use it." }];
  expect((await create({ input, tools, store })).output_text).toBe("42\n");
  expect(toldTo(model).map(([, content]) => content)).toEqual([
    "Set x.",
    null,
    "set\n",
    "Done.",
    "Use it.",
    null,
    "42\n",
  ]);
});

test("separate conversations share nothing, and the model is told when a container has been replaced", async () => {
  const { openai, create, get } = responsesOf(server.client);
  const draw = "from PIL import Image\nx = 1\nImage.new('RGB', (2, 2))";
  model.script(running(draw), "Drawn.", running("'x' in dir()"), lastContent);
  const first = await create({ input: "Draw.", tools, include });
  expect(typesOf(first.output[0].outputs)).toEqual(["image"]);
  expect((await create({ input: "Look.", tools })).output_text.trim()).toBe("False");

  await openai.containers.delete(first.output[0].container_id);
  expect((await get(first.id, { include })).output[0].outputs).toEqual([]);
  model.script("I must start again.");
  await create({ input: "Go on.", tools, previous_response_id: first.id });
  expect(model.requests[0].messages[0].content).toContain("The sandbox is new.");
});

test("a file sent inline reaches /mnt/data once, however often the history repeats it", async () => {
  const { openai, create } = responsesOf(server.client);
  const file = { type: "input_file", filename: "inline.csv", file_data: `data:text/csv;base64,${btoa(SALES)}` };
  const question = { role: "user", content: [file] };
  model.script(running("print(open('inline.csv').read(), end='')"), lastContent, "Yes.");
  const first = await create({ input: [question], tools });
  expect(first.output_text).toBe(SALES);
  await create({ input: [question, ...first.output, { role: "user", content: "Sure?" }], tools });
  const { data } = await openai.containers.files.list(first.output[0].container_id);
  expect(data.map(({ path }) => path)).toEqual(["/mnt/data/inline.csv"]);
});

test("code and a function can be called in one turn", async () => {
  const { create } = responsesOf(server.client);
  model.script({ calls: [weatherIn("Oslo"), code("print(2 + 2)")] }, "Both done.");
  const first = await create({ input: "Do both.", tools: [INTERPRETER, WEATHER] });
  expect(typesOf(first.output)).toEqual(["function_call", "code_interpreter_call"]);
  const input = [{ type: "function_call_output", call_id: first.output[0].call_id, output: "snow" }];
  await create({ input, previous_response_id: first.id, tools: [INTERPRETER, WEATHER] });
  expect(toldTo(model).slice(1)).toEqual([
    ["assistant", null],
    ["tool", "snow"],
    ["tool", "4\n"],
  ]);
});

test("an automatic container gets the memory that it asks for", async () => {
  model.script(running("1"), "Done.");
  const { output } = await responsesOf(server.client).create({ input: "Run.", tools: auto({ memory_limit: "1g" }) });
  expect((await server.client.call("GET", `/threads/${output[0].container_id}/sandbox`)).limits.memory_bytes).toBe(GiB);
});

test("a container that cannot be had is refused before the model is asked, and none is left behind", async () => {
  const { openai, create } = responsesOf(server.client);
  const stranger = await server.clientOf("stranger");
  const theirs = await stranger.call("POST", "/containers", { name: "theirs" });
  model.script();
  for (const [tools, status] of [
    [auto({ memory_limit: "64g" }), 400],
    [auto({ file_ids: [await stranger.upload("theirs.txt", "private")] }), 404],
    [[{ ...INTERPRETER, container: theirs.id }], 404],
  ]) {
    await expect(create({ input: "Run.", tools })).rejects.toMatchObject({ status });
  }
  expect([model.requests, (await openai.containers.list()).data]).toEqual([[], []]);
});

test("images past 32 MiB in one reply are named instead of sent", async () => {
  const flood =
    "for n in range(3): display({'image/png': b'\\x89PNG\\r\\n\\x1a\\n' + bytes([n]) * (12 << 20)}, raw=True)";
  model.script(running(flood), "Shown.");
  const { output } = await responsesOf(server.client).create({ input: "Show.", tools, include });
  expect(typesOf(output[0].outputs)).toEqual(["image", "image", "logs"]);
  const id = /file-\w+/.exec(output[0].outputs[2].logs)?.[0] ?? "";
  expect((await server.client.download(id)).length).toBe(8 + (12 << 20));
});

test("a container that is deleted during a response fails it, and does not come back as a thread", async () => {
  const { create, openai } = responsesOf(server.client);
  const { id } = await openai.containers.create({ name: "brief" });
  let release = (): void => {};
  model.script({ ...running("1"), until: new Promise<void>((resolve) => (release = resolve)) });
  const response = await create({ input: "Go.", tools: [{ ...INTERPRETER, container: id }], background: true });
  await expect.poll(() => model.open).toBe(1);
  await openai.containers.delete(id);
  release();
  await expect.poll(async () => (await openai.responses.retrieve(response.id)).status).toBe("failed");
  expect((await server.client.refusal("GET", `/threads/${id}/files`)).status).toBe(404);
});

test("a response whose end could not be stored is failed once the store can be written again", async () => {
  const { db, hasOneWriter } = server.service.store;
  const [refuse, allow] = hasOneWriter
    ? [
        sql`create trigger refuse before update on responses begin select raise(abort, 'no room'); end`,
        sql`drop trigger refuse`,
      ]
    : [
        sql`alter table responses add constraint "no room" check (ending is null) not valid`,
        sql`alter table responses drop constraint "no room"`,
      ];
  await refuse.execute(db);
  const { create, get } = responsesOf(server.client);
  model.script("Hello.");
  const { id } = await create({ input: "Hi", background: true });
  await expect.poll(() => JSON.stringify(server.log)).toContain("no room");
  await allow.execute(db);
  await expect.poll(async () => (await get(id)).status).toBe("failed");
});
