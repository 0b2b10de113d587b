// Every route that the app has is tried, so a new one is covered from the day it is added.
import { beforeAll, expect, test, vi } from "vitest";
import type { Client, Json } from "../support/client.js";
import { modelForFile } from "../support/model.js";
import { serverForFile } from "../support/server.js";

const OPEN = ["GET /", "GET /assets/:name", "GET /healthz", "GET /openapi.json", "GET /readyz"];
/** These make the caller a thread of its own, or are the model's. */
const OWN = /^POST \/v1\/threads\/:thread_id\/(executions|files)$|\/v1\/models/;

const model = modelForFile();
const server = serverForFile(() => ({ modelUrl: model.url }));
/** The owner's objects: by a route's parameter, or by that and the part of the path before it. */
const ids: Record<string, string> = {};
let stranger: Client;

function routes(): { name: string; method: string; path: string }[] {
  const all = server.service.app.routes.filter(({ method }) => method !== "ALL");
  return [...new Set(all.map(({ method, path }) => `${method} ${path}`))].map((name) => {
    const [method = "", pattern = ""] = name.split(" ");
    const fill = (_: string, before: string, key: string) =>
      ids[`${pattern.split("/")[2]} ${key}`] ?? ids[`${before} ${key}`] ?? ids[key] ?? "unknown";
    return { name, method, path: pattern.replace(/(?<=(\w+)\/):(\w+)(?:\{.*\})?/g, fill) };
  });
}

/** A body that the route would accept from the owner. */
function bodyFor(name: string): object {
  const bodies: [RegExp, object][] = [
    [/annotate$/, { text: "x" }],
    [/search$/, { query: "x" }],
    [/messages$/, { role: "user", content: "x" }],
    [/completions$/, { model: "m", messages: [{ role: "user", content: "x" }] }],
    [/items$/, { items: [] }],
    [/conversation_id$/, { metadata: {} }],
    [/runs$/, { assistant_id: ids.assistant_id }],
    [/submit_tool_outputs$/, { tool_outputs: [] }],
    [/file_batches$/, { file_ids: [ids.file_id] }],
    [/files$/, { file_id: ids.file_id }],
    [/vector_store_id\/files\/:file_id$/, { attributes: {} }],
  ];
  return bodies.find(([pattern]) => pattern.test(name))?.[1] ?? {};
}

async function send({ name, method, path }: ReturnType<typeof routes>[number], key?: string) {
  const headers = { "openai-beta": "assistants=v1", ...(key && { authorization: `Bearer ${key}` }) };
  const body = method === "POST" ? JSON.stringify(bodyFor(name)) : undefined;
  const response = await fetch(server.url + path, { method, headers, body });
  return { status: response.status, text: await response.text() };
}

beforeAll(async () => {
  const { client } = server;
  const make = async (path: string, body: object): Promise<string> =>
    (await client.call("POST", path, body, { "openai-beta": "assistants=v1" })).id;
  const read = (path: string) => client.call("GET", path);
  const completion = (path: string) => vi.waitUntil(async () => (await read(path)).status === "completed", 120_000);
  model.script("Hello.", "Hello.");
  stranger = await server.clientOf("stranger");
  ids.file_id = await client.upload("secret.txt", "secret");
  const file_ids = [ids.file_id];
  ids.assistant_id = await make("/assistants", { model: "m", file_ids, tools: [{ type: "code_interpreter" }] });
  ids.thread_id = await make("/threads", {});
  const thread = client.thread(ids.thread_id);
  ids["executions step_id"] = (await thread.run("secret = 1", { file_ids })).step.id;
  ids.message_id = await make(`${thread.path}/messages`, { role: "user", content: "Hi", file_ids });
  ids.run_id = await make(`${thread.path}/runs`, { assistant_id: ids.assistant_id });
  await completion(`${thread.path}/runs/${ids.run_id}`);
  ids.step_id = (await read(`${thread.path}/runs/${ids.run_id}/steps`)).first_id;
  ids.response_id = await make("/responses", { model: "m", input: "Hi" });
  ids.conversation_id = await make("/conversations", { items: [{ role: "user", content: "secret" }] });
  ids.item_id = (await read(`/conversations/${ids.conversation_id}/items`)).first_id;
  ids.container_id = await make("/containers", { name: "c" });
  ids["containers file_id"] = await make(`/containers/${ids.container_id}/files`, { file_id: ids.file_id });
  ids.vector_store_id = await make("/vector_stores", {});
  const store = `/vector_stores/${ids.vector_store_id}`;
  ids.batch_id = await make(`${store}/file_batches`, { file_ids });
  await completion(store);
  const body = new FormData();
  body.set("file", new Blob(["secret"]), "secret.txt");
  const headers = { "x-api-key": server.key };
  const stored: Json = await (await fetch(`${server.url}/librechat/upload`, { method: "POST", headers, body })).json();
  Object.assign(ids, { session: stored.session_id, id: stored.files[0].fileId });
});

test.each([undefined, "wrong-key"])("with the key %s, every route but the open ones answers 401", async (key) => {
  const answering: string[] = [];
  for (const route of routes()) if ((await send(route, key)).status !== 401) answering.push(route.name);
  expect(routes().length).toBeGreaterThan(80);
  expect(answering.sort()).toEqual(OPEN);
});

test("with another tenant's key, every id answers 404 and no list shows one, while the owner reads them all", async () => {
  const guarded = routes().filter(({ name }) => !OPEN.includes(name) && !OWN.test(name));
  for (const route of guarded) {
    const { status, text } = await send(route, stranger.key);
    const isListOfFiles = route.name === "GET /librechat/files/:session";
    if (route.name.includes(":") && !isListOfFiles) expect.soft(status, `${route.name}: ${text}`).toBe(404);
    else if (status === 200) for (const id of Object.values(ids)) expect.soft(text, route.name).not.toContain(id);
  }
  for (const route of guarded.filter(({ name }) => /^GET .*:/.test(name))) {
    expect.soft((await send(route, server.key)).status, route.name).toBe(200);
  }
});

test("two tenants that use one thread id share nothing, and neither can attach the other's file", async () => {
  const thread = stranger.thread(ids.thread_id ?? "");
  const file_ids = [ids.file_id];
  expect((await stranger.refusal("POST", `${thread.path}/files`, { file_ids })).status).toBe(404);
  expect((await stranger.refusal("POST", `${thread.path}/executions`, { code: "1", file_ids })).status).toBe(404);
  const look = "import os\n'secret' in globals(), 'secret.txt' in os.listdir()";
  expect((await thread.run(look)).logs).toBe("(False, False)");
  await stranger.call("DELETE", thread.path);
  expect((await server.client.thread(thread.id).run(look)).logs).toBe("(True, True)");
});
