import { rmSync } from "node:fs";
import { Command } from "commander";
import { pino } from "pino";
import { afterAll, beforeAll, onTestFinished } from "vitest";
import { listen } from "../../src/service/listen.js";
import { addServiceFlags, openService, type ServiceFlags, type ServiceOptions } from "../../src/service/service.js";
import { terminalHost } from "../../src/setup/terminal-host.js";
import { Client, type Json } from "./client.js";
import { databaseOf } from "./database.js";
import { makeFolder } from "./folders.js";

export const KEY = "test-key";

export type ServerOptions = Partial<ServiceFlags> & Pick<ServiceOptions, "adjust" | "adjustPod">;
export type Server = Awaited<ReturnType<typeof startServer>>;

/** The real service in this process, on a free port. THREADBOX_RUNTIME=runsc puts its sandboxes under gVisor. */
export async function startServer({ adjust, adjustPod, ...given }: ServerOptions = {}) {
  const defaults = addServiceFlags(new Command()).parse([], { from: "user" }).opts<ServiceFlags>();
  const flags = { ...defaults, pool: 0, ...given, dataDir: given.dataDir ?? makeFolder() };
  flags.databaseUrl ??= databaseOf(flags.dataDir);
  const log: Json[] = [];
  const logger = pino({}, { write: (line) => log.push(JSON.parse(line)) });
  const service = await openService(flags, { host: terminalHost(), logger, adjust, adjustPod });
  service.keys.grant(KEY, "default");
  const listener = await listen(service, { port: 0, host: "127.0.0.1" });
  let closing: Promise<void> | undefined;
  return {
    url: listener.url,
    key: KEY,
    dataDir: flags.dataDir,
    service,
    log,
    client: new Client(listener.url, KEY),
    clientOf: async (tenant: string) => new Client(listener.url, (await service.keys.create(tenant)).key),
    /** Keeps a data folder that the test supplied. */
    async close() {
      closing ??= listener.close();
      await closing;
      if (!given.dataDir) rmSync(flags.dataDir, { recursive: true, force: true });
    },
  };
}

/** A server for one test. */
export async function serverForTest(options?: ServerOptions): Promise<Server> {
  const server = await startServer(options);
  onTestFinished(server.close);
  return server;
}

/** A server for a whole file. Its fields are there once the tests begin. */
export function serverForFile(options?: ServerOptions | (() => ServerOptions)): Server {
  const server = {} as Server;
  beforeAll(async () => {
    Object.assign(server, await startServer(typeof options === "function" ? options() : options));
  });
  afterAll(() => server.close?.());
  return server;
}
