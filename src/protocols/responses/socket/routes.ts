import { upgradeWebSocket } from "@hono/node-server";
import { createRoute } from "@hono/zod-openapi";
import type { WebSocket } from "ws";
import { ThreadboxError } from "../../../errors.js";
import { ErrorBody } from "../../../http/errors.js";
import { createRouter, type Router } from "../../../http/router.js";
import { Backlog } from "../../../tenants/backlog.js";
import type { ResponsesContext } from "../request.js";
import type { Responses } from "../responses.js";
import { Connection } from "./connection.js";
import { UnstoredResponses } from "./unstored.js";

const MAX_CONNECTIONS_OF_TENANT = 128;

const connect = createRoute({
  tags: ["Responses"],
  method: "get",
  path: "/v1/responses",
  summary: "Create responses over a WebSocket",
  description:
    "Send the body of `POST /v1/responses` as a message, with `type: 'response.create'` and optionally `generate` " +
    "and `stream_id`. Each event comes back as a message.",
  responses: {
    101: { description: "The connection is a WebSocket now." },
    default: { description: "An error.", content: { "application/json": { schema: ErrorBody } } },
  },
});

export function socketRoutes(responses: Responses, context: ResponsesContext): { routes: Router; close(): void } {
  const routes = createRouter();
  const backlog = new Backlog();
  const tenants = new Map<string, { connections: Set<Connection>; unstored: UnstoredResponses }>();

  routes.openapi(connect, async (c) => {
    const { tenant } = c.var;
    if (c.req.header("upgrade")?.toLowerCase() !== "websocket") {
      throw new ThreadboxError("invalid_request", "This route opens a WebSocket. Responses cannot be listed.");
    }
    const own = tenants.get(tenant) ?? { connections: new Set(), unstored: new UnstoredResponses() };
    tenants.set(tenant, own);
    const { connections, unstored } = own;
    if (connections.size >= MAX_CONNECTIONS_OF_TENANT) {
      throw new ThreadboxError("overloaded", `A tenant may have ${MAX_CONNECTIONS_OF_TENANT} WebSockets open.`);
    }
    const key = c.req.header("authorization")?.split(" ").at(-1) ?? "";
    return upgradeWebSocket(c, {
      onOpen(_, { raw }) {
        const socket = raw as WebSocket;
        const connection = new Connection({ context, responses, socket, tenant, key, backlog, unstored });
        connections.add(connection);
        socket.on("close", () => connections.delete(connection));
      },
    });
  });

  const close = (): void => {
    for (const { connections } of tenants.values()) for (const connection of connections) connection.close();
  };
  return { routes, close };
}
