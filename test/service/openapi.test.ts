import { Ajv2020 } from "ajv/dist/2020.js";
import { expect, test } from "vitest";
import type { Json } from "../support/client.js";
import { modelForFile } from "../support/model.js";
import { serverForFile } from "../support/server.js";

const model = modelForFile();
const server = serverForFile(() => ({ modelUrl: model.url }));

test("/openapi.json describes what the execution API really answers", async () => {
  const document: Json = await (await fetch(`${server.url}/openapi.json`)).json();
  const ajv = new Ajv2020({ strict: false, validateFormats: false });
  const id = await server.client.upload("a.txt", "a");
  const code = "from PIL import Image\nprint(1); open('b', 'w').close(); Image.new('L', (1, 1))";
  const calls: [string, string, object?][] = [
    ["post", "/threads/{thread_id}/executions", { code, file_ids: [id] }],
    ["get", "/threads/{thread_id}/executions"],
    ["post", "/threads/{thread_id}/annotate", { text: "sandbox:/mnt/data/b" }],
    ["post", "/threads/{thread_id}/interrupt"],
    ["get", "/threads/{thread_id}/files"],
    ["get", "/threads/{thread_id}/sandbox"],
    ["get", "/sandboxes"],
    ["get", "/files"],
    ["delete", "/threads/{thread_id}/sandbox"],
    ["delete", "/threads/{thread_id}"],
  ];
  for (const [method, path, body] of calls) {
    const { schema } = document.paths[`/v1${path}`][method].responses[200].content["application/json"];
    const fits = ajv.compile({ ...schema, components: document.components });
    const answer = await server.client.call(method.toUpperCase(), path.replace("{thread_id}", "t"), body);
    expect([fits(answer), fits.errors], `${method} ${path}`).toEqual([true, null]);
    expect(fits({}), `${method} ${path}`).toBe(false);
  }
});

test("/openapi.json describes what responses and conversations really answer, and lists what is passed on", async () => {
  const document: Json = await (await fetch(`${server.url}/openapi.json`)).json();
  const ajv = new Ajv2020({ strict: false, validateFormats: false });
  const items = [{ role: "user", content: "Hi", id: "msg_1" }];
  const { id } = await server.client.call("POST", "/conversations", { items });
  const calls: [string, string, object?][] = [
    ["post", "/responses", { model: "m", input: "Hi", conversation: id }],
    ["post", "/responses/compact", { model: "m", input: "Hi" }],
    ["post", "/responses/input_tokens", { input: "Hi" }],
    ["post", "/conversations", {}],
    ["get", "/conversations/{conversation_id}"],
    ["post", "/conversations/{conversation_id}", { metadata: { a: "b" } }],
    ["post", "/conversations/{conversation_id}/items", { items }],
    ["get", "/conversations/{conversation_id}/items"],
    ["get", "/conversations/{conversation_id}/items/{item_id}"],
    ["delete", "/conversations/{conversation_id}/items/{item_id}"],
    ["delete", "/conversations/{conversation_id}"],
  ];
  model.script().otherwise("Hello.");
  for (const [method, path, body] of calls) {
    const { schema } = document.paths[`/v1${path}`][method].responses[200].content["application/json"];
    const fits = ajv.compile({ ...schema, components: document.components });
    const filled = path.replace("{conversation_id}", id).replace("{item_id}", "msg_1");
    const answer = await server.client.call(method.toUpperCase(), filled, body);
    expect([fits(answer), fits.errors], `${method} ${path}`).toEqual([true, null]);
    expect(fits({}), `${method} ${path}`).toBe(false);
  }
  expect(document.paths["/v1/responses"].get.responses).toHaveProperty("101");
  expect(Object.keys(document.paths)).toEqual(expect.arrayContaining(["/v1/chat/completions", "/v1/embeddings"]));
});
