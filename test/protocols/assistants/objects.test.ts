import { describe, expect, test } from "vitest";
import type { Json } from "../../support/client.js";
import { serverForFile } from "../../support/server.js";
import { CODE, converse, SEARCH, textOf, V1 } from "./api.js";

const server = serverForFile();
const post = (path: string, body: object, headers?: Json) => server.client.call("POST", path, body, headers);
const get = (path: string, headers?: Json) => server.client.call("GET", path, undefined, headers);
const times = <T>(count: number, make: (index: number) => T): T[] => Array.from({ length: count }, (_, i) => make(i));
const functions = (count: number) => times(count, (i) => ({ type: "function", function: { name: `f${i}` } }));

test("with no model, objects work and a run names the missing flag", async () => {
  const talk = await converse(server.client);
  const missing = { status: 400, message: expect.stringContaining("--model-url") };
  expect(await talk.refusal("/runs", { assistant_id: talk.assistantId })).toMatchObject(missing);
  expect(await talk.refusal("/runs", { assistant_id: talk.assistantId, stream: true })).toMatchObject(missing);
  expect(await server.client.refusal("GET", "/models")).toMatchObject(missing);
  expect((await talk.get("/runs")).data).toEqual([]);
  await talk.expectUnlocked();
});

describe("an assistant", () => {
  test("changes only in what a request names, and is gone once deleted", async () => {
    const made = await post("/assistants", { model: "m", name: "Tutor", instructions: "Teach.", metadata: { a: "1" } });
    const path = `/assistants/${made.id}`;
    const changed = await post(path, { name: null, tools: functions(128), metadata: { b: "2" } });
    expect(changed).toEqual({ ...made, name: null, tools: functions(128), metadata: { b: "2" } });
    expect(await get(path)).toEqual(changed);
    expect(await server.client.call("DELETE", path)).toEqual({
      id: made.id,
      object: "assistant.deleted",
      deleted: true,
    });
    const gone = { status: 404, message: `No assistant found with id '${made.id}'.` };
    expect(await server.client.refusal("GET", path)).toMatchObject(gone);
  });

  test("is one object, shown in the dialect that is asked for", async () => {
    const file = await server.client.upload("a.txt", "a");
    const { id } = await post("/assistants", { model: "m", tools: [{ type: "retrieval" }], file_ids: [file] });
    const [v1, v2] = [await get(`/assistants/${id}`, V1), await get(`/assistants/${id}`)];
    expect(v1).toMatchObject({ tools: [{ type: "retrieval" }], file_ids: [file] });
    expect(v2).toMatchObject({ tools: [SEARCH], tool_resources: { code_interpreter: { file_ids: [file] } } });
    expect([v1.tool_resources, v2.file_ids]).toEqual([undefined, undefined]);
    const unknown = await server.client.refusal("GET", "/assistants", undefined, { "openai-beta": "assistants=v3" });
    expect(unknown).toMatchObject({ status: 400, message: expect.stringContaining("assistants=v1 or assistants=v2") });
  });

  test("has at most 20 files, and deleting an AssistantFile only unlinks it", async () => {
    const [extra, ...twenty] = await Promise.all(times(21, (i) => server.client.upload(`${i}.txt`, `text ${i}`)));
    const { id } = await post("/assistants", { model: "m", file_ids: twenty }, V1);
    const files = `/assistants/${id}/files`;
    expect(await server.client.refusal("POST", files, { file_id: extra }, V1)).toMatchObject({ status: 400 });
    await server.client.call("DELETE", `${files}/${twenty[0]}`, undefined, V1);
    expect((await server.client.download(twenty[0] ?? "")).toString()).toBe("text 1");
    expect(await server.client.refusal("GET", `${files}/${twenty[0]}`, undefined, V1)).toMatchObject({ status: 404 });
    expect(await post(files, { file_id: extra }, V1)).toMatchObject({ id: extra, assistant_id: id });
    await server.client.call("DELETE", `/files/${twenty[1]}`);
    expect((await get(`/assistants/${id}`, V1)).file_ids).toEqual([...twenty.slice(2), extra]);
  });

  test("makes the vector store that it describes, and lets go of a deleted one", async () => {
    const tool_resources = { file_search: { vector_stores: [{ metadata: { topic: "owls" } }] } };
    const made = await post("/assistants", { model: "m", tools: [SEARCH], tool_resources });
    const store = `/vector_stores/${made.tool_resources.file_search.vector_store_ids[0]}`;
    expect(await get(store)).toMatchObject({ metadata: { topic: "owls" } });
    await server.client.call("DELETE", store);
    expect((await get(`/assistants/${made.id}`)).tool_resources).toEqual({ file_search: { vector_store_ids: [] } });
  });

  test("is refused for a schema nested too deeply to store", async () => {
    const parameters = `${'{"a":'.repeat(20_000)}1${"}".repeat(20_000)}`;
    const body = `{"model":"m","tools":[{"type":"function","function":{"name":"f","parameters":${parameters}}}]}`;
    const refusal = await server.client.refusal("POST", "/assistants", body);
    expect(refusal).toMatchObject({ status: 400, param: "tools[0].function.parameters" });
  });

  test.each([
    ["model", { model: undefined }],
    ["name", { name: "n".repeat(257) }],
    ["instructions", { instructions: "i".repeat(256_001) }],
    ["tools", { tools: functions(129) }],
    ["tools", { tools: [...functions(1), ...functions(1)] }],
    ["tools", { tools: [CODE, { type: "function", function: { name: "code_interpreter" } }] }],
    ["tools[0].type", { tools: [{ type: "browser" }] }],
    ["tools[0].function.name", { tools: [{ type: "function", function: { name: "two words" } }] }],
    ["file_ids", { file_ids: times(21, String) }],
    ["metadata", { metadata: Object.fromEntries(times(17, (i) => [i, "v"])) }],
    ["metadata.key", { metadata: { key: "v".repeat(513) } }],
    ["temperature", { temperature: 2.5 }],
    ["instruction", { instruction: "misspelt" }],
  ])("is refused for a bad '%s' (case %#)", async (param, fields) => {
    const refusal = await server.client.refusal("POST", "/assistants", { model: "m", ...fields });
    expect(refusal).toMatchObject({ status: 400, param });
  });
});

describe("a thread", () => {
  test("is the execution API's thread, whichever of the two made it", async () => {
    const talk = await converse(server.client);
    const file_id = await server.client.upload("note.txt", "attached");
    await talk.say("Read this.", { attachments: [{ file_id, tools: [CODE] }] });
    expect((await server.client.thread(talk.id).run("print(open('note.txt').read())")).logs).toBe("attached\n");

    const own = server.client.newThread();
    await own.run("1");
    expect(await post(own.path, { metadata: { user: "7" } })).toMatchObject({ id: own.id, metadata: { user: "7" } });
    expect(await post(`${own.path}/messages`, { role: "user", content: "Hi" })).toMatchObject({ thread_id: own.id });
  });

  test("takes its messages with it when it is deleted", async () => {
    const talk = await converse(server.client);
    expect(await server.client.call("DELETE", talk.path)).toMatchObject({ object: "thread.deleted" });
    const gone = { status: 404, message: `No thread found with id '${talk.id}'.` };
    expect(await talk.refusal("/messages", { role: "user", content: "Hi" })).toMatchObject(gone);
    await server.client.thread(talk.id).run("1");
    expect((await talk.get("/messages")).data).toEqual([]);
  });

  test("is not made at all if one of its messages names a missing file", async () => {
    const client = await server.clientOf("careful");
    const messages = [{ role: "user", content: "Hi", file_ids: ["file-none"] }];
    expect(await client.refusal("POST", "/threads", { messages })).toMatchObject({
      status: 404,
      message: "No such File object: file-none",
    });
    expect((await server.service.interpreter.listThreads("careful", { limit: 1, order: "asc" })).items).toEqual([]);
  });
});

describe("a message", () => {
  test("keeps its text as it is, and can be given metadata and deleted", async () => {
    const talk = await converse(server.client);
    const text = " <b>'; DROP TABLE messages; --</b>\r\n\u0000 😀 ";
    const { id } = await talk.say(text);
    const changed = await talk.post(`/messages/${id}`, { metadata: { seen: "yes" } });
    expect([textOf(changed), changed.metadata]).toEqual([text, { seen: "yes" }]);
    await server.client.call("DELETE", `${talk.path}/messages/${id}`);
    expect(await talk.answer()).toBe("Hello");
  });

  test("has MessageFiles in v1 that are attachments in v2", async () => {
    const talk = await converse(server.client, {}, V1);
    const file = await server.client.upload("a.txt", "a");
    const { id, file_ids } = await talk.say("See this.", { file_ids: [file] });
    expect(file_ids).toEqual([file]);
    expect((await talk.get(`/messages/${id}/files`)).data).toMatchObject([{ id: file, message_id: id }]);
    expect((await get(`${talk.path}/messages/${id}`)).attachments).toEqual([{ file_id: file, tools: [CODE, SEARCH] }]);
  });

  test("is refused, and not stored, for a bad role, text, image or number of files", async () => {
    const talk = await converse(server.client);
    const file_id = await server.client.upload("fake.png", "not an image");
    for (const [param, fields] of [
      ["role", { role: "system" }],
      ["content", { content: "" }],
      ["content", { content: [{ type: "image_file", image_file: { file_id } }] }],
      ["content[0].image_url.url", { content: [{ type: "image_url", image_url: { url: "picture.png" } }] }],
      ["file_ids", { file_ids: times(11, () => file_id) }],
    ] as const) {
      const refusal = await talk.refusal("/messages", { role: "user", content: "Hi", ...fields });
      expect(refusal).toMatchObject({ status: 400, param });
    }
    expect((await talk.get("/messages")).data).toHaveLength(1);
  });
});

test("a list is paged by cursors, in the order of creation within one second too", async () => {
  const { id } = await post("/threads", { messages: times(25, (i) => ({ role: "user", content: `${i}` })) });
  const list = `/threads/${id}/messages`;
  const ids = (await get(`${list}?order=asc&limit=100`)).data.map((message: Json) => message.id);
  const page = async (query: string) => {
    const { data, has_more } = await get(`${list}?${query}`);
    return [data.map(textOf).join(" "), has_more];
  };
  expect((await get(list)).data).toHaveLength(20);
  expect(await page("limit=3")).toEqual(["24 23 22", true]);
  expect(await page(`limit=3&after=${ids[3]}`)).toEqual(["2 1 0", false]);
  expect(await page(`limit=3&before=${ids[3]}`)).toEqual(["6 5 4", true]);
  expect(await page(`order=asc&after=${ids[9]}&before=${ids[12]}`)).toEqual(["10 11", false]);
  expect(await get(`${list}?after=${ids[0]}`)).toMatchObject({ data: [], first_id: null, last_id: null });
  for (const query of ["limit=0", "limit=101", "order=up", "after=msg_none"]) {
    expect(await server.client.refusal("GET", `${list}?${query}`)).toMatchObject({ status: 400 });
  }
});

test("another tenant sees none of these objects, and cannot link to its files", async () => {
  const talk = await converse(server.client);
  const file = await server.client.upload("secret.txt", "secret");
  const store = await post("/vector_stores", {});
  const other = await server.clientOf("other");
  const tool_resources = { file_search: { vector_store_ids: [store.id] } };
  for (const [method, path, body] of [
    ["GET", `/assistants/${talk.assistantId}`],
    ["POST", `/assistants/${talk.assistantId}`, { name: "Mine" }],
    ["DELETE", `/assistants/${talk.assistantId}`],
    ["GET", `${talk.path}/messages`],
    ["GET", `${talk.path}/runs`],
    ["DELETE", talk.path],
    ["POST", "/threads/runs", { assistant_id: talk.assistantId }],
    ["POST", "/assistants", { model: "m", file_ids: [file] }],
    ["POST", "/threads", { tool_resources }],
  ] as const) {
    expect(await other.refusal(method, path, body), `${method} ${path}`).toMatchObject({ status: 404 });
  }
  expect((await other.call("GET", "/assistants")).data).toEqual([]);
});
