import { once } from "node:events";
import { request } from "node:http";
import { json } from "node:stream/consumers";
import { ResponsesWS } from "openai/resources/responses/ws";
import { expect, onTestFinished, test } from "vitest";
import { WebSocket } from "ws";
import type { Client, Json } from "../../support/client.js";
import { FOREVER, lastContent, modelForFile } from "../../support/model.js";
import { serverForFile, serverForTest } from "../../support/server.js";
import { deleteContainersAfter, INTERPRETER, responsesOf, running, toldTo } from "./sdk.js";

const model = modelForFile();
const server = serverForFile(() => ({ modelUrl: model.url }));
const contentsTold = () => toldTo(model).map(([, content]) => content);
const NOT_FOUND = {
  type: "error",
  status: 400,
  error: { code: "previous_response_not_found", param: "previous_response_id" },
};

async function connect({ url, key }: Pick<Client, "url" | "key"> = server) {
  const socket = new WebSocket(`${url}/v1/responses`, { headers: { authorization: `Bearer ${key}` } });
  const endings: Json[] = [];
  socket.on("message", (data) => {
    const event = JSON.parse(String(data));
    if (/^(error|response\.(completed|failed|incomplete))$/.test(event.type)) endings.push(event);
  });
  await once(socket, "open");
  onTestFinished(() => socket.terminate());
  const closed = once(socket, "close").then(([code]) => code);
  const send = (fields: object | string): void =>
    socket.send(
      typeof fields === "string"
        ? fields
        : JSON.stringify({ type: "response.create", model: "m", store: false, ...fields }),
    );
  const next = async (): Promise<Json> => {
    while (endings.length === 0) await once(socket, "message");
    return endings.shift();
  };
  const ask = (fields: object | string): Promise<Json> => {
    send(fields);
    return next();
  };
  return { socket, closed, send, next, ask };
}

test("the SDK's WebSocket client streams a response, and goes on with its variables though nothing is stored", async () => {
  deleteContainersAfter(server.client);
  const { openai, get } = responsesOf(server.client);
  const socket = new ResponsesWS(openai);
  onTestFinished(() => socket.close());
  const events: Json[] = [];
  socket.on("event", (event) => events.push(event));
  const ask = async (fields: object): Promise<Json> => {
    socket.send({ type: "response.create", model: "m", tools: [INTERPRETER], store: false, ...fields });
    return (await socket.emitted("response.completed")).response;
  };
  model.script(running("x = 42"), "Set.", running("print(x)"), lastContent);
  const first = await ask({ input: "Set x." });
  expect(events.map((event) => event.sequence_number)).toEqual([...events.keys()]);
  const second = await ask({ input: "And x?", previous_response_id: first.id });
  expect(second.output.at(-1).content[0].text).toBe("42\n");
  await expect(get(first.id)).rejects.toMatchObject({ status: 404 });
});

test("messages that are sent at once are answered in order, each in its lane", async () => {
  const { send, next, ask } = await connect();
  model.script().otherwise(lastContent);
  for (const lane of ["a", "b"]) send({ input: lane, stream_id: lane });
  const [a, b] = [await next(), await next()];
  expect([a, b].map((end) => [end.stream_id, end.response.output[0].content[0].text])).toEqual([
    ["a", "a"],
    ["b", "b"],
  ]);
  await ask({ input: "c", stream_id: "a", previous_response_id: a.response.id });
  expect(contentsTold()).toEqual(["a", "a", "c"]);
});

test("an unstored response is known only to its connection, and not after a continuation has failed", async () => {
  const [own, other] = [await connect(), await connect()];
  for (const failing of [[{ type: "function_call_output", call_id: "none", output: "" }], 7, "Fail."]) {
    model.script("One.", { error: { status: 400 } });
    const previous_response_id = (await own.ask({ input: "Count." })).response.id;
    expect(await other.ask({ input: "More.", previous_response_id })).toMatchObject(NOT_FOUND);
    expect((await own.ask({ input: failing, previous_response_id })).type).toMatch(/error|failed/);
    expect(await own.ask({ input: "More.", previous_response_id })).toMatchObject(NOT_FOUND);
  }
});

test("a stored response goes on anywhere for its tenant, with the unstored ones before it", async () => {
  const { ask } = await connect();
  model.script("One.", "Two.");
  const warm = await ask({ input: "Count.", generate: false });
  expect([warm.response.status, warm.response.output, model.requests]).toEqual(["completed", [], []]);
  const previous_response_id = (await ask({ previous_response_id: warm.response.id, store: true })).response.id;
  const stranger = await connect(await server.clientOf("stranger"));
  expect(await stranger.ask({ input: "More.", previous_response_id })).toMatchObject(NOT_FOUND);
  await (await connect()).ask({ input: "More.", previous_response_id });
  expect(contentsTold()).toEqual(["Count.", "One.", "More."]);
});

test("a bad message gets an error that names its fault, and the connection goes on", async () => {
  const { ask } = await connect();
  model.script("Fine.");
  for (const [message, param] of [
    ["{", null],
    ["[]", null],
    [{ type: "response.cancel" }, "type"],
    [{ input: "Hi.", background: true }, "background"],
    [{ input: "Hi.", colour: "red" }, "colour"],
  ] as const) {
    expect(await ask(message)).toMatchObject({ type: "error", status: 400, error: { code: "invalid_request", param } });
  }
  expect(await ask({ input: Array(200_000).fill(0) })).toMatchObject({ type: "error", status: 413 });
  expect((await ask({ input: "Hi." })).type).toBe("response.completed");
});

test("a message past the limit, or too many that wait, closes the connection and stops its response", async () => {
  const large = await connect();
  large.send({ input: "a".repeat(33 * 2 ** 20) });
  expect(await large.closed).toBe(1009);
  const hasty = await connect();
  model.script({ until: FOREVER });
  hasty.send({ input: "Wait." });
  await expect.poll(() => model.open).toBe(1);
  for (let count = 0; count < 300; count++) hasty.send({ input: "Now." });
  expect(await hasty.closed).toBe(1008);
  await expect.poll(() => model.open).toBe(0);
  expect(model.requests).toHaveLength(1);
});

test("a connection needs a key, ends when that is revoked, and counts toward its tenant's limit", async () => {
  await expect(connect({ url: server.url, key: "wrong" })).rejects.toThrow("401");
  const client = await server.clientOf("busy");
  const { ask, closed } = await connect(client);
  for (let count = 1; count < 128; count++) await connect(client);
  await expect(connect(client)).rejects.toThrow("429");
  await connect();
  await server.service.keys.revoke(client.key);
  expect(await ask({ input: "Hi." })).toMatchObject({ type: "error", status: 401 });
  expect(await closed).toBe(1008);
});

test("a service that stops fails the response in progress, then closes the connection", async () => {
  const stopping = await serverForTest({ modelUrl: model.url });
  const { send, next, closed } = await connect(stopping);
  model.script({ until: FOREVER });
  send({ input: "Wait." });
  await expect.poll(() => model.open).toBe(1);
  await stopping.close();
  expect([(await next()).type, await closed]).toEqual(["response.failed", 1001]);
});

test("a request that offers HTTP/2, as Java's client does, is served as any other", async () => {
  const headers = { authorization: `Bearer ${server.key}`, connection: "Upgrade, HTTP2-Settings", upgrade: "h2c" };
  const sent = request(`${server.url}/v1/conversations`, { method: "POST", headers }).end('{"metadata": {"a": "b"}}');
  const [reply] = await once(sent, "response");
  expect(await json(reply)).toMatchObject({ metadata: { a: "b" } });
});
