import { once } from "node:events";
import { IncomingMessage, type Server } from "node:http";
import type { AddressInfo } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { createAdaptorServer } from "@hono/node-server";
import { WebSocketServer } from "ws";
import { messageOf, systemCodeOf, ThreadboxError } from "../errors.js";
import { MAX_BODY_BYTES } from "../protocols/responses/schemas/input.js";
import { isWildcard, ownAddress, urlOf } from "../replicas/address.js";
import { REPLICAS_PATH } from "../replicas/wire.js";
import type { Closing } from "./core.js";
import type { Service } from "./service.js";

const DRAIN_MS = 5000;

/**
 * Once a server takes upgrades, Node hands it every request that offers one. Java's client offers HTTP/2 with each
 * request, and those must go on being served as they are.
 */
class Incoming extends IncomingMessage {
  declare offersUpgrade: boolean;

  get upgrade(): boolean {
    return this.offersUpgrade && (this.method === "CONNECT" || this.headers.upgrade?.toLowerCase() === "websocket");
  }

  set upgrade(isOffered: boolean) {
    this.offersUpgrade = isOffered;
  }
}

export interface ListenFlags {
  port: number;
  host: string;
  advertiseUrl?: string;
  databaseUrl?: string;
}

/** Takes the upgrades of other replicas before the app sees them. */
function admitReplicas(server: Server, { replicas }: Service): void {
  const others = server.listeners("upgrade");
  server.removeAllListeners("upgrade").on("upgrade", (request, stream, head) => {
    if (request.url === REPLICAS_PATH) replicas.answerer.accept(request, stream, head);
    else for (const listener of others) listener.call(server, request, stream, head);
  });
}

/** Serves `service` over HTTP. `close` lets replies on their way finish, and closes the service too. */
export async function listen(
  service: Service,
  { port, host, advertiseUrl, databaseUrl }: ListenFlags,
): Promise<{ url: string; close(closing?: Pick<Closing, "graceMs">): Promise<void> }> {
  // A large upload on a slow line takes longer than Node's five minutes.
  const serverOptions = { requestTimeout: 3_600_000, keepAliveTimeout: 75_000, IncomingMessage: Incoming };
  const sockets = new WebSocketServer({ noServer: true, maxPayload: MAX_BODY_BYTES });
  const server = createAdaptorServer({
    fetch: service.app.fetch,
    serverOptions,
    websocket: { server: sockets },
  }) as Server;
  admitReplicas(server, service);
  try {
    await once(server.listen(port, host), "listening");
  } catch (cause) {
    await service.close();
    const reason =
      systemCodeOf(cause) === "EADDRINUSE" ? "it is in use. Choose another with --port." : messageOf(cause);
    throw new ThreadboxError("setup_failed", `Cannot listen on ${host} port ${port}: ${reason}`, { cause });
  }
  const finish = async (): Promise<void> => {
    const closed = new Promise((resolve) => server.close(resolve));
    const sweeper = setInterval(() => server.closeIdleConnections(), 50);
    await Promise.race([closed, sleep(DRAIN_MS, undefined, { ref: false })]);
    clearInterval(sweeper);
    server.closeAllConnections();
    for (const socket of sockets.clients) socket.terminate();
  };
  // It listens to the last, for the replicas that still need its threads. Clients are sent back to their balancer.
  const close = (closing?: Closing): Promise<void> => {
    server.prependListener("request", (_, response) => response.setHeader("connection", "close"));
    return service.close({ ...closing, finish });
  };
  const chosen = (server.address() as AddressInfo).port;
  await service.replicas.advertise(advertiseUrl || urlOf(await ownAddress(host, databaseUrl), chosen));
  return { url: urlOf(isWildcard(host) ? "127.0.0.1" : host, chosen), close };
}
