import { createHash, randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { MiB } from "../../../src/sizes.js";
import type { Json } from "../../support/client.js";
import { startServeCommand } from "../../support/command.js";
import { temporaryFolder } from "../../support/folders.js";

test("512 MiB go up, into a sandbox and back with the service under 250 MB", { timeout: 900_000 }, async () => {
  const { client, url, child } = await startServeCommand(temporaryFolder());
  const block = randomBytes(MiB);
  const form = new FormData();
  form.set("purpose", "assistants");
  form.set("file", new Blob(Array(512).fill(new Blob([block]))), "large.bin");
  const headers = { authorization: `Bearer ${client.key}` };
  const upload: Json = await (await fetch(`${url}/v1/files`, { method: "POST", headers, body: form })).json();
  expect(upload.bytes).toBe(512 * MiB);

  const code = "with open('large.bin', 'r+b') as f: f.write(bytes(1 << 20))";
  const { files } = await client.thread("large").run(code, { file_ids: [upload.id] });
  const [expected, received] = [createHash("sha256").update(Buffer.alloc(MiB)), createHash("sha256")];
  for (let n = 1; n < 512; n++) expected.update(block);
  for await (const chunk of (await client.request("GET", `/files/${files[0]?.id}/content`)).body ?? []) {
    received.update(chunk);
  }
  expect(received.digest("hex")).toBe(expected.digest("hex"));

  const peakKiB = Number(/VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${child.pid}/status`, "utf8"))?.[1]);
  expect(peakKiB * 1024).toBeLessThan(250e6);
});
