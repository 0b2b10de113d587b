import { randomBytes } from "node:crypto";
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { expect, onTestFinished, test } from "vitest";
import { SNAPSHOT_OVERHEAD_BYTES } from "../../src/sandbox/sandbox.js";
import { KiB } from "../../src/sizes.js";
import { serverForFile } from "../support/server.js";

const server = serverForFile();
const IGNORED = { log() {}, gap() {}, change() {}, async image() {}, async file() {} };

async function newSandbox() {
  const { pool, interpreter } = server.service;
  const sandbox = await pool.acquire("default", interpreter.settings.sandbox);
  onTestFinished(() => sandbox.destroy());
  return sandbox;
}

test.each([
  { room: 0, setUp: "", says: /^$/, keeps: true },
  { room: 200 * KiB, setUp: "", says: /^$/, keeps: true },
  { room: 0, setUp: `os.environ["LARGE"] = os.urandom(60_000).hex()`, says: /no room to save/, keeps: false },
])("a snapshot keeps to a room of $room bytes and its overhead (%#)", async ({ room, setUp, says, keeps }) => {
  const [first, second] = await Promise.all([newSandbox(), newSandbox()]);
  const code = `import os # ${randomBytes(50 * KiB).toString("hex")}
small = 1; globals().update({f"large_{n}": os.urandom(50_000) for n in range(20)}); ${setUp}`;
  expect(await first.run({ code, language: "python", timeoutMs: 60_000 }, IGNORED)).toMatchObject({ result: "ok" });
  let snapshot = Buffer.alloc(0);
  const saved = await first.save(IGNORED, room, async (data) => {
    snapshot = await buffer(data);
  });
  expect(saved).toHaveLength(22);
  expect(snapshot.length).toBeLessThanOrEqual(room + SNAPSHOT_OVERHEAD_BYTES);
  expect(snapshot.length).toBeGreaterThan(room / 2);
  const { names, notices } = await second.restore(Readable.from([snapshot]));
  expect(names?.includes("small")).toBe(keeps);
  expect(notices.join()).toMatch(says);
});

test("a snapshot that cannot be read is said to be so", async () => {
  const answer = await (await newSandbox()).restore(Readable.from([Buffer.from("no pickle")]));
  expect(answer).toMatchObject({ names: [], notices: [expect.stringMatching(/could not all be restored/)] });
});
