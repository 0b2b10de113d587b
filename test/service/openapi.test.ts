import { Ajv2020 } from "ajv/dist/2020.js";
import { expect, test } from "vitest";
import type { Json } from "../support/client.js";
import { serverForFile } from "../support/server.js";

const server = serverForFile();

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
