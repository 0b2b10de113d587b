import { Readable } from "node:stream";
import fc from "fast-check";
import { expect, test } from "vitest";
import { checkValueCount } from "../../src/http/json-size.js";
import type { Json } from "../support/client.js";
import { serverForFile } from "../support/server.js";

const server = serverForFile();

function countOf(value: unknown): number {
  if (typeof value !== "object" || value === null) return 0;
  const inner = Object.values(value);
  return inner.reduce<number>((sum, one) => sum + countOf(one), Math.max(inner.length, 1));
}

test("JSON is refused exactly when it has too many values, whatever its strings hold", () => {
  const tricky = fc.string({ unit: fc.constantFrom('"', "\\", ",", "[", "{", "a") });
  const property = fc.property(fc.array(fc.oneof(fc.jsonValue(), tricky), { minLength: 2 }), (value) => {
    const text = JSON.stringify(value);
    checkValueCount(text, countOf(value));
    expect(() => checkValueCount(text, countOf(value) - 1)).toThrow("JSON values");
  });
  fc.assert(property, { seed: 11 });
});

test.each([
  [600_000, 413, "JSON values"],
  [5000, 400, "at most 32 messages"],
])("an MCP batch of %i is refused", async (length, status, message) => {
  const headers = { authorization: `Bearer ${server.key}` };
  const response = await fetch(`${server.url}/mcp`, {
    method: "POST",
    headers,
    body: JSON.stringify(Array(length).fill({})),
  });
  expect([response.status, await response.text()]).toEqual([status, expect.stringContaining(message)]);
});

test("a form with too many fields is refused, and its file is not kept", async () => {
  const form = new FormData();
  form.set("file", new Blob(["x"]), "a.txt");
  form.set("purpose", "assistants");
  for (let count = 0; count < 2000; count++) form.append(`field${count}`, "");
  expect(await server.client.refusal("POST", "/files", form)).toMatchObject({
    status: 400,
    message: "Send at most 32 fields.",
  });
  expect((await server.client.call("GET", "/files")).data).toEqual([]);
});

test("a thread of 1,000 messages with 10 attachments each is stored whole, or not at all", async () => {
  const { client } = server;
  const ids = await Promise.all(Array.from({ length: 12 }, (_, n) => client.upload("same.txt", `${n}`)));
  const messageWith = (files: string[]) => ({
    role: "user",
    content: "Look.",
    attachments: files.map((file_id) => ({ file_id, tools: [{ type: "code_interpreter" }] })),
  });
  const messages = Array.from({ length: 1000 }, (_, n) => messageWith(ids.slice(n % 3, (n % 3) + 10)));
  const broken = [...messages.slice(1), messageWith(["file-none"])];
  expect((await client.refusal("POST", "/threads", { messages: broken })).status).toBe(404);
  expect((await client.call("GET", "/threads")).data).toEqual([]);

  const { id, tool_resources } = await client.call("POST", "/threads", { messages });
  expect(tool_resources.code_interpreter.file_ids).toEqual(ids);
  expect((await client.call("GET", `/threads/${id}/messages`)).data[1].attachments).toEqual(messages[998]?.attachments);
  expect(await client.thread(id).files()).toHaveLength(12);
});

test.each([true, false])(
  "a long body is read whole, wherever its characters are cut (length announced: %s)",
  async (isAnnounced) => {
    const content = "é🍐€".repeat(60_000);
    const bytes = Buffer.from(`\ufeff${JSON.stringify({ messages: Array(12).fill({ role: "user", content }) })}`);
    const pieces = Array.from({ length: Math.ceil(bytes.length / 9973) }, (_, n) =>
      bytes.subarray(9973 * n, 9973 * (n + 1)),
    );
    const response = await fetch(`${server.url}/v1/threads`, {
      method: "POST",
      headers: { authorization: `Bearer ${server.key}` },
      body: isAnnounced ? bytes : Readable.from(pieces),
      duplex: "half",
    });
    const { data } = await server.client.call("GET", `/threads/${(await response.json()).id}/messages?limit=2`);
    expect(data.map((message) => message.content[0].text.value === content)).toEqual([true, true]);
  },
);

test("LibreChat is told at once of names that make too many folders, and of arguments that are too long", async () => {
  const post = async (path: string, body: FormData | string): Promise<Json> => {
    const headers = { "x-api-key": server.key };
    return (await fetch(`${server.url}/librechat${path}`, { method: "POST", headers, body })).json();
  };
  const form = new FormData();
  form.set("file", new Blob(["x"]), "a.txt");
  const { session_id, files: uploaded } = await post("/upload", form);
  const deep = (n: number) => ({ id: uploaded[0].fileId, session_id, name: `${n}/${"a/".repeat(480)}f` });
  const exec = (more: object) =>
    post("/exec", JSON.stringify({ lang: "bash", code: "find . -type f | wc -l", ...more }));
  const files = Array.from({ length: 2000 }, (_, n) => deep(n));
  expect((await exec({ files })).stderr).toMatch(/Nothing ran.*more than the limit of 10000 files and folders/);
  expect((await exec({ args: ["'".repeat(6_000_000)] })).stderr).toMatch(/Nothing ran.*arguments are larger/);
  expect((await exec({ files: files.slice(0, 2) })).stdout.trim()).toBe("2");
});
