import { once } from "node:events";
import type { Server } from "node:http";
import type { AddressInfo } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { createAdaptorServer } from "@hono/node-server";
import { messageOf, systemCodeOf, ThreadboxError } from "../errors.js";
import type { Service } from "./service.js";

const DRAIN_MS = 5000;

/** Serves `service` over HTTP. `close` lets replies on their way finish, and closes the service too. */
export async function listen(
  service: Service,
  { port, host }: { port: number; host: string },
): Promise<{ url: string; close(): Promise<void> }> {
  // A large upload on a slow line takes longer than Node's five minutes.
  const serverOptions = { requestTimeout: 3_600_000, keepAliveTimeout: 75_000 };
  const server = createAdaptorServer({ fetch: service.app.fetch, serverOptions }) as Server;
  try {
    await once(server.listen(port, host), "listening");
  } catch (cause) {
    await service.close();
    const reason =
      systemCodeOf(cause) === "EADDRINUSE" ? "it is in use. Choose another with --port." : messageOf(cause);
    throw new ThreadboxError("setup_failed", `Cannot listen on ${host} port ${port}: ${reason}`, { cause });
  }
  const close = (): Promise<void> => {
    const closed = new Promise((resolve) => server.close(resolve));
    const sweeper = setInterval(() => server.closeIdleConnections(), 50);
    return service.close(async () => {
      await Promise.race([closed, sleep(DRAIN_MS, undefined, { ref: false })]);
      clearInterval(sweeper);
      server.closeAllConnections();
    });
  };
  const shown = ["0.0.0.0", "::"].includes(host) ? "127.0.0.1" : host.includes(":") ? `[${host}]` : host;
  return { url: `http://${shown}:${(server.address() as AddressInfo).port}`, close };
}
