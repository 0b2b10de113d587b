import { createHmac } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { text } from "node:stream/consumers";
import { expect, onTestFinished, test } from "vitest";
import type { Json } from "../../support/client.js";
import { temporaryFolder } from "../../support/folders.js";
import { FOREVER, modelForFile } from "../../support/model.js";
import { serverForTest, startServer } from "../../support/server.js";
import { converse, V1 } from "./api.js";
import { scriptWeather, WEATHER_TOOL, weatherOutputs } from "./flows.js";

const model = modelForFile();
const SECRET = Buffer.from("a secret of more than 24 bytes");
const webhookSecret = `whsec_${SECRET.toString("base64")}`;

/** Answers each event with the status that `answer` gives. */
async function receiver(answer: (event: Json, received: Json[]) => number | Promise<number>) {
  const received: Json[] = [];
  const listener = createServer(async (request, response) => {
    const body = await text(request);
    const { "webhook-id": id, "webhook-timestamp": time, "webhook-signature": signature } = request.headers;
    const isSigned =
      signature === `v1,${createHmac("sha256", SECRET).update(`${id}.${time}.${body}`).digest("base64")}`;
    const event = { ...JSON.parse(body), isSigned, headerId: id };
    received.push(event);
    response.writeHead(await answer(event, received)).end();
  });
  await once(listener.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => listener.close().closeAllConnections());
  const webhookUrl = `http://127.0.0.1:${(listener.address() as AddressInfo).port}/hook`;
  const types = (): string[] => received.map(({ type }) => type.replace("thread.run.", ""));
  return { received, types, flags: { modelUrl: model.url, webhookUrl, webhookSecret } };
}

test("each change of a run's status is posted, signed, in the run's dialect", async () => {
  const { received, types, flags } = await receiver(() => 204);
  const talk = await converse((await serverForTest(flags)).client, { tools: [WEATHER_TOOL] }, V1);
  scriptWeather(model);
  const waiting = await talk.run();
  const ended = await talk.submit(waiting, weatherOutputs(waiting));
  await expect
    .poll(types)
    .toEqual("created queued in_progress requires_action queued in_progress completed".split(" "));
  expect(received.every(({ isSigned, id, headerId }) => isSigned && id === headerId)).toBe(true);
  expect([received[3].data, received[6].data]).toEqual([waiting, ended]);
  expect(received[6]).toMatchObject({ tenant: "default", data: { file_ids: [] } });
});

test("an event that is refused is sent again with the same id", async () => {
  const { received, types, flags } = await receiver((_, all) => (all.length === 4 ? 500 : 200));
  const server = await serverForTest(flags);
  model.script("Hi.");
  await (await converse(server.client)).run();
  await expect.poll(types).toEqual(["created", "queued", "in_progress", "completed", "completed"]);
  expect(received[4]).toEqual(received[3]);
  expect(JSON.stringify(server.log)).toContain("--webhook-url answered 500");
});

test("a receiver that hangs holds up no run, and gets the events after a restart", async () => {
  let isHanging = true;
  const { types, flags } = await receiver(() => (isHanging ? FOREVER : 200));
  const dataDir = temporaryFolder();
  const first = await serverForTest({ ...flags, dataDir });
  model.script("Hi.");
  expect(await (await converse(first.client)).run()).toMatchObject({ status: "completed" });
  await first.close();
  isHanging = false;
  await serverForTest({ ...flags, dataDir });
  await expect.poll(() => [...new Set(types())].sort()).toEqual(["completed", "created", "in_progress", "queued"]);
});

test.each(["", "whsec_c2hvcnQ=", "not base64, however long it may be!"])(
  "the secret '%s' stops the start",
  async (secret) => {
    const { flags } = await receiver(() => 200);
    const starting = startServer({ ...flags, webhookSecret: secret, dataDir: temporaryFolder() });
    await expect(starting).rejects.toThrow("--webhook-url needs a --webhook-secret");
  },
);
