import { rmSync } from "node:fs";
import { afterAll, expect } from "vitest";
import type { Client } from "../support/client.js";
import { makeFolder } from "../support/folders.js";
import { type Server, type ServerOptions, serverForFile } from "../support/server.js";

/** Two replicas on one store, for a whole file. */
export function pairForFile(options: () => ServerOptions = () => ({})): [Server, Server] {
  const dataDir = makeFolder();
  afterAll(() => rmSync(dataDir, { recursive: true, force: true }));
  const start = () => serverForFile(() => ({ ...options(), dataDir }));
  return [start(), start()];
}

/** Runs until it is stopped. */
export const WAIT = "import time\nprint('begun')\ntime.sleep(110)";

/** Starts a streamed cell, and resolves once it has printed `begun`. `text` is the whole stream. */
export async function beginCell(client: Client, thread: string, code: string, headers?: Record<string, string>) {
  const response = await client.request("POST", `/threads/${thread}/executions`, { code, stream: true }, headers);
  let heard = "";
  const text = (async () => {
    for await (const chunk of response.body?.pipeThrough(new TextDecoderStream()) ?? []) heard += chunk;
    return heard;
  })();
  await expect.poll(() => heard, { timeout: 150_000 }).toContain('"logs":"begun');
  return { text };
}
