import { randomBytes } from "node:crypto";
import { once } from "node:events";
import type { AddressInfo } from "node:net";
import { expect, onTestFinished, test, vi } from "vitest";
import { WebSocket, WebSocketServer } from "ws";
import { ExecStream } from "../../../src/sandbox/kubernetes/stream.js";
import { KiB, MiB } from "../../../src/sizes.js";

/** An exec stream, and the API server's end of it. The seconds of its patience pass only when `pass` is called. */
async function connect() {
  vi.useFakeTimers({ toFake: ["setInterval", "clearInterval"] });
  const server = new WebSocketServer({ host: "127.0.0.1", port: 0 });
  await once(server, "listening");
  const stream = new ExecStream(new WebSocket(`ws://127.0.0.1:${(server.address() as AddressInfo).port}`), 10);
  onTestFinished(() => {
    stream.destroy();
    server.close();
    vi.useRealTimers();
  });
  const [far] = (await once(server, "connection")) as [WebSocket];
  const send = (source: number, bytes: Buffer | string) =>
    far.send(Buffer.concat([Buffer.of(source), Buffer.from(bytes)]));
  return { stream, far, send, pass: (seconds: number) => vi.advanceTimersByTime(seconds * 1000) };
}

test("output that nobody reads stays with the sender, and its wait is not taken for a lost node", async () => {
  const { stream, far, send, pass } = await connect();
  const piece = randomBytes(32 * KiB);
  for (let count = 0; count < 2048; count++) send(1, piece);
  await vi.waitUntil(() => stream.readableLength >= stream.readableHighWaterMark, 60_000);
  await new Promise((resolve) => setTimeout(resolve, 200));
  pass(60);
  expect(stream.readableLength).toBeLessThan(MiB);
  expect(far.bufferedAmount).toBeGreaterThan(16 * MiB);
  let received = 0;
  for await (const chunk of stream) {
    received += chunk.length;
    if (received === 64 * MiB) break;
  }
  expect([received, stream.isLost]).toEqual([64 * MiB, false]);
});

test("input arrives whole and in order, however large a write", async () => {
  const { stream, far } = await connect();
  const messages: Buffer[] = [];
  far.on("message", (message: Buffer) => messages.push(message));
  const bytes = randomBytes(3 * MiB + 1);
  stream.write(bytes.subarray(0, 5));
  stream.write(bytes.subarray(5));
  await vi.waitUntil(() => Buffer.concat(messages.map((message) => message.subarray(1))).equals(bytes), 60_000);
  expect(new Set(messages.map((message) => message[0]))).toEqual(new Set([0]));
});

test("a line of standard error counts as a sign of life, and silence ends the stream", async () => {
  const { stream, send, pass } = await connect();
  pass(9);
  send(2, "a li");
  send(2, "ne\n");
  expect(await once(stream, "line")).toEqual(["a line"]);
  pass(10);
  expect(stream.destroyed).toBe(false);
  pass(1);
  expect([stream.destroyed, stream.isLost]).toEqual([true, true]);
});

test("a flood of standard error ends the stream", async () => {
  const { stream, send } = await connect();
  send(2, "x".repeat(300 * KiB));
  await once(stream, "close");
  expect(stream.isLost).toBe(false);
});
