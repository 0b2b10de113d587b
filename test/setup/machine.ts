import { once } from "node:events";
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { createServer, type RequestListener, type Server } from "node:http";
import type { AddressInfo } from "node:net";
import { dirname, join } from "node:path";
import { onTestFinished } from "vitest";
import { provideEngine } from "../../src/setup/engine/provide.js";
import type { Host } from "../../src/setup/host.js";
import { terminalHost } from "../../src/setup/terminal-host.js";

export interface Machine extends Host {
  root: string;
  reported: string[];
}

/** The engine that the other tests use. */
export const engine = await provideEngine(terminalHost());

/** A machine with no engine and no settings, in a folder. It declines to install anything. */
export function emptyMachine(env: NodeJS.ProcessEnv = {}): Machine {
  // Not the usual temporary folder: on macOS that is too deep for a socket's path.
  const root = mkdtempSync("/tmp/threadbox-");
  onTestFinished(() => rmSync(root, { recursive: true, force: true }));
  const reported: string[] = [];
  const home = join(root, "home");
  return { root, home, env, reported, report: (line) => reported.push(line), confirm: async () => false };
}

export function write(path: string, content: string | Uint8Array, mode?: number): string {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content, { mode });
  return path;
}

/** Makes the real engine answer at `path`, and returns that as an address. */
export function linkEngine(path: string): string {
  mkdirSync(dirname(path), { recursive: true });
  symlinkSync(engine.address.replace("unix://", ""), path);
  return `unix://${path}`;
}

/** Listens on loopback until the test ends, and returns the port. */
export async function listenForTest(server: Server): Promise<number> {
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  return (server.address() as AddressInfo).port;
}

export async function tcpAddressOf(listener: RequestListener): Promise<string> {
  return `tcp://127.0.0.1:${await listenForTest(createServer(listener))}`;
}
