import { once } from "node:events";
import { createServer, type IncomingHttpHeaders, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { text } from "node:stream/consumers";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { withModel } from "../../../src/protocols/model-proxy/model-name.js";
import { KeyRemover } from "../../../src/protocols/model-proxy/redaction.js";
import { sdkOf } from "../../retrieval/library.js";
import type { Json } from "../../support/client.js";
import { FOREVER, modelForFile } from "../../support/model.js";
import { serverForFile, serverForTest } from "../../support/server.js";

const SECRET = "sk-operator/0123456789abcdef";
const model = modelForFile();
const server = serverForFile(() => ({ modelUrl: model.url, modelKey: SECRET }));
const question = { model: "asked", messages: [{ role: "user" as const, content: "Hi" }] };

/** A server that answers every POST in one way, and keeps what it was sent. */
async function upstream(answer: (response: ServerResponse) => void = (response) => response.end("{}")) {
  const seen: { url?: string; headers: IncomingHttpHeaders; body: string }[] = [];
  const listener = createServer(async (request, response) => {
    if (request.method !== "POST") return void response.writeHead(404).end();
    seen.push({ url: request.url, headers: request.headers, body: await text(request) });
    answer(response);
  });
  await once(listener.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void listener.close().closeAllConnections());
  return { seen, url: `http://127.0.0.1:${(listener.address() as AddressInfo).port}/v1/` };
}

test("a chat completion goes to the model's server under the operator's key", async () => {
  model.script({ text: "Grüß dich.", isWhole: true });
  const { choices } = await sdkOf(server.client).chat.completions.create(question);
  expect(choices[0]?.message.content).toBe("Grüß dich.");
  expect(model.requests).toEqual([{ ...question, authorization: `Bearer ${SECRET}` }]);
});

test("a stream arrives while the model still writes, and a client that leaves stops the model", async () => {
  model.script({ text: "Half", until: FOREVER });
  for await (const chunk of await sdkOf(server.client).chat.completions.create({ ...question, stream: true })) {
    if (chunk.choices[0]?.delta.content === "Half") break;
  }
  await expect.poll(() => model.open).toBe(0);
});

test("a reply that breaks off is an error to the client, streamed or not", async () => {
  model.script({ text: "Half", breaks: "socket" });
  const stream = sdkOf(server.client).chat.completions.stream(question);
  await expect(stream.finalContent()).rejects.toThrow("broke off");

  const { url } = await upstream((response) => response.write('{"data": [', () => response.destroy()));
  const { client } = await serverForTest({ modelUrl: url });
  await expect(client.request("POST", "/embeddings", {}).then((reply) => reply.text())).rejects.toThrow();
});

test.each([0, 2_000_000])(
  "a body with %i letters goes on byte for byte, without the client's headers",
  async (count) => {
    const { url, seen } = await upstream();
    const { client } = await serverForTest({ modelUrl: url });
    const body = `{"model": "m", "seed": 9223372036854775807, "user": "${"é".repeat(count)}"}`;
    await client.call("POST", "/chat/completions", body, { cookie: "a=b", "openai-project": "other" });
    const headers = { "content-length": `${Buffer.byteLength(body)}` };
    expect(seen).toMatchObject([{ url: "/v1/chat/completions", headers, body }]);
    expect(JSON.stringify(seen[0]?.headers)).not.toMatch(/authorization|cookie|openai-project/);
  },
);

test.each([
  [{ model: "chat" }, "asked", undefined],
  [{ embeddingModel: "embed", embeddingKey: "own" }, "asked", "Bearer own"],
  [{ model: "chat", embeddingModel: "embed" }, "embed", undefined],
])("with %j, another host is asked for embeddings of %s, with the key %s", async (flags, name, authorization) => {
  const [chat, embeddings] = [await upstream(), await upstream()];
  const urls = { modelUrl: chat.url, embeddingUrl: embeddings.url };
  const { client } = await serverForTest({ ...flags, ...urls, modelKey: SECRET });
  await client.call("POST", "/embeddings", { model: "asked", input: "a" });
  await client.call("POST", "/chat/completions", question);
  const sent = ({ seen }: typeof chat) => seen.map((one) => [JSON.parse(one.body).model, one.headers.authorization]);
  expect(sent(embeddings)).toEqual([[name, authorization]]);
  expect(sent(chat)).toEqual([[(flags as Json).model ?? "asked", `Bearer ${SECRET}`]]);
});

test("--model replaces every spelling of the name, and leaves the other fields as they came", async () => {
  const { url, seen } = await upstream();
  const { client } = await serverForTest({ modelUrl: url, model: "chosen" });
  const body = String.raw` { "model": "a", "seed": 9223372036854775807, "Model": "b", "m\u006fdel": "c" } `;
  await client.call("POST", "/chat/completions", body);
  expect(seen[0]?.body).toBe('{"model":"chosen","seed": 9223372036854775807}');
});

test("however a body is cut into chunks, only its own model is replaced, and part of one is refused", async () => {
  const name = fc.oneof(fc.constantFrom("model", "models", "é"), fc.string({ unit: fc.constantFrom(...'"\\,{}[] ') }));
  const bodies = fc.dictionary(name, fc.oneof(fc.jsonValue(), name, fc.dictionary(name, name)));
  const property = fc.asyncProperty(bodies, fc.integer({ min: 1, max: 40 }), async (body, size) => {
    const bytes = Buffer.from(JSON.stringify(body, null, size % 2));
    const pieces = Array.from({ length: Math.ceil(bytes.length / size) }, (_, at) =>
      bytes.subarray(at * size, at * size + size),
    );
    const sent = Buffer.concat(await withModel(pieces, "chosen")).toString();
    expect(JSON.parse(sent)).toEqual({ ...JSON.parse(bytes.toString()), model: "chosen" });
    await expect(withModel(pieces.slice(0, -1), "chosen")).rejects.toThrow("JSON object");
  });
  await fc.assert(property, { seed: 13, numRuns: 300 });
});

test("no reply shows the operator's key, however the model's server quotes it", async () => {
  const quotes = [SECRET, SECRET.replace("/", "\\/"), encodeURIComponent(SECRET)];
  let status = 0;
  const { url } = await upstream((response) => {
    response.writeHead(status, { "x-request-id": SECRET, "x-key": SECRET, location: `/${SECRET}`, "retry-after": "7" });
    response.end(`{"error": {"message": "Bad: ${quotes.join(" ")} sk-opera***cdef\\nsk-operator\\""}}`);
  });
  const { client } = await serverForTest({ modelUrl: url, modelKey: SECRET });
  for (const [given, shown] of [
    [200, 200],
    [302, 502],
    [400, 400],
    [401, 502],
    [429, 429],
    [500, 500],
  ] as const) {
    status = given;
    const reply = await client.request("POST", "/embeddings", {});
    const body: Json = await reply.json();
    expect(JSON.stringify([body, [...reply.headers]])).not.toMatch(/sk-opera|cdef/);
    expect(reply.status).toBe(shown);
    if (given === shown)
      expect([body.error.message.slice(0, 10), reply.headers.get("retry-after")]).toEqual(["Bad: [key]", "7"]);
  }
});

test("however a reply is cut into chunks, the key is taken out and nothing else", () => {
  const parts = fc.array(fc.constantFrom(SECRET, "sk-", SECRET.slice(0, -1), " ", "é", "s"));
  const property = fc.property(parts, fc.integer({ min: 1, max: 40 }), (pieces, size) => {
    const remover = new KeyRemover([SECRET]);
    const chunks = pieces.join("").match(new RegExp(`.{1,${size}}`, "g")) ?? [];
    const shown = chunks.map((chunk) => remover.push(chunk)).join("") + remover.flush();
    expect(shown).toBe(pieces.join("").replaceAll(SECRET, "[key]"));
  });
  fc.assert(property, { seed: 13, numRuns: 300 });
});

test("a key that is an ordinary word is left in answers, and taken out of errors", () => {
  const remover = new KeyRemover(["ollama"]);
  expect(remover.push('{"content": "Try ollama"}\n')).toContain("ollama");
  expect(remover.push('{"error": "No key ollama"}\n')).not.toContain("ollama");
});

test("a key of one letter is not taken out of other words", async () => {
  const { client } = await serverForTest({ modelUrl: model.url, modelKey: "x" });
  model.script("Hi.", { error: { status: 400, message: "Key x: maximum context", code: "context_length_exceeded" } });
  const stream = await client.request("POST", "/chat/completions", { ...question, stream: true });
  expect([stream.headers.get("content-type"), await stream.text()]).toEqual(["text/event-stream", expect.any(String)]);
  await expect(sdkOf(client).chat.completions.create(question)).rejects.toMatchObject({
    error: { message: "Key [key]: maximum context", code: "context_length_exceeded" },
  });
});

test("what cannot be passed on gets an error that says why", async () => {
  const ask = async (flags: object) =>
    (await serverForTest(flags)).client.refusal("POST", "/chat/completions", question);
  const saying = (status: number, words: string) => ({ status, message: expect.stringContaining(words) });
  model.script();
  expect(await ask({ modelUrl: model.url, modelProxy: false })).toMatchObject(saying(404, "--no-model-proxy"));
  expect(await ask({})).toMatchObject(saying(400, "--model-url"));
  const { url } = await upstream((response) => response.destroy());
  expect(await ask({ modelUrl: url })).toMatchObject(saying(502, "did not answer"));
  const { client } = await serverForTest({ modelUrl: model.url, model: "chosen" });
  for (const body of ["[]", "{", `${'{"a":'.repeat(50_000)}1${"}".repeat(50_000)}`]) {
    expect((await client.refusal("POST", "/chat/completions", body)).status).toBe(400);
  }
  const huge = JSON.stringify({ input: "a".repeat(33 * 2 ** 20) });
  expect((await server.client.refusal("POST", "/chat/completions", huge)).status).toBe(413);
  expect(model.requests).toEqual([]);
});
