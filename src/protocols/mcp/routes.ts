// Streamable HTTP. A session is only the name of a thread, so it costs no memory and outlasts a restart.

import { WebStandardStreamableHTTPServerTransport } from "@modelcontextprotocol/sdk/server/webStandardStreamableHttp.js";
import { CancelledNotificationSchema, isInitializeRequest, isJSONRPCRequest } from "@modelcontextprotocol/sdk/types.js";
import type { Context } from "hono";
import { z } from "zod";
import { ThreadboxError, unlessNotFound } from "../../errors.js";
import { requireKey } from "../../http/auth.js";
import { invalidInput } from "../../http/errors.js";
import { jsonBody } from "../../http/json-body.js";
import { createRouter, type Env, type Router } from "../../http/router.js";
import type { Replicas } from "../../replicas/replicas.js";
import { MiB } from "../../sizes.js";
import { newId } from "../../store/ids.js";
import type { Keys } from "../../tenants/keys.js";
import { createMcpServer } from "./server.js";
import { type Backend, type Session, threadArgument } from "./session.js";

const SESSION_HEADER = "mcp-session-id";
const SESSION_ID = /^mcp-[A-Za-z0-9]{24}$/;
const MAX_MESSAGE_BYTES = 10 * MiB;
const MAX_BATCH = 32;

const Query = z.object(threadArgument);

type Options = Backend & { keys: Keys; replicas: Replicas; onError(error: unknown): void };

function sessionIdOf(c: Context<Env>): string {
  const id = c.req.header(SESSION_HEADER);
  if (!id) throw new ThreadboxError("invalid_request", "Send the Mcp-Session-Id header that `initialize` returned.");
  if (!SESSION_ID.test(id)) throw new ThreadboxError("not_found", "No such session. Send `initialize` again.");
  return id;
}

function sessionOf(c: Context<Env>, sessionId: string, options: Options): Session {
  const { data, error } = Query.safeParse(c.req.query());
  if (error) throw invalidInput(error);
  return {
    thread: { tenant: c.var.tenant, id: data.thread ?? sessionId },
    backend: async () => options,
    adviseOnLarge: (id) => `Download it from /v1/files/${id}/content.`,
    onError: options.onError,
  };
}

export function mcpRoutes(options: Options): Router {
  const router = createRouter();
  /** Ends a request that is being answered. Its cancellation comes in a POST of its own. */
  const unanswered = new Map<string, () => Promise<void>>();
  const cancel = options.replicas.define("mcp.cancel", async (key: string) => unanswered.get(key)?.());

  router.use("/mcp", requireKey(options.keys));

  router.post("/mcp", jsonBody(MAX_MESSAGE_BYTES), async (c) => {
    const parsedBody: unknown = await c.req.json();
    const messages = [parsedBody].flat();
    if (messages.length > MAX_BATCH) {
      throw new ThreadboxError("invalid_request", `A batch may hold at most ${MAX_BATCH} messages.`);
    }
    const sessionId = messages.some(isInitializeRequest) ? newId("mcp-") : sessionIdOf(c);
    const keyOf = (requestId: unknown): string => JSON.stringify([c.var.tenant, sessionId, requestId]);
    for (const message of messages) {
      const { data } = CancelledNotificationSchema.safeParse(message);
      const key = data && keyOf(data.params.requestId);
      if (key) await (unanswered.get(key)?.() ?? cancel.atOthers(key));
    }

    const server = createMcpServer(sessionOf(c, sessionId, options));
    const transport = new WebStandardStreamableHTTPServerTransport();
    const keys = messages.filter(isJSONRPCRequest).map(({ id }) => keyOf(id));
    // Closing the server interrupts its cell.
    const end = (): Promise<void> => {
      for (const key of keys) if (unanswered.get(key) === end) unanswered.delete(key);
      return server.close().catch(options.onError);
    };
    for (const key of keys) unanswered.set(key, end);
    await server.connect(transport);
    const { status, headers, body } = await transport.handleRequest(c.req.raw, { parsedBody });
    const { readable, writable } = new TransformStream();
    void Promise.resolve(body?.pipeTo(writable)).then(end, end);
    return new Response(body && readable, { status, headers: [...headers, [SESSION_HEADER, sessionId]] });
  });

  router.delete("/mcp", async (c) => {
    await options.interpreter.deleteThread({ tenant: c.var.tenant, id: sessionIdOf(c) }).catch(unlessNotFound);
    return c.body(null, 204);
  });

  // The server says nothing unasked, so there is no stream to open.
  router.get("/mcp", (c) => c.body(null, 405, { allow: "POST, DELETE" }));

  return router;
}
