import { createRoute, z } from "@hono/zod-openapi";
import { ThreadboxError } from "../../errors.js";
import { jsonBody } from "../../http/json-body.js";
import { createRouter, jsonRequest, jsonResponses, type Router } from "../../http/router.js";
import { JsonSchema } from "../../model/json-schema.js";
import { MiB } from "../../sizes.js";
import { forward, type Upstream } from "./forward.js";

/** Images come inline. */
const MAX_BODY_BYTES = 32 * MiB;

export interface ModelProxyOptions {
  isOn: boolean;
  chat?: Upstream;
  embeddings?: Upstream;
}

const Body = JsonSchema.describe("Whatever the model's server takes.");
const plain = jsonResponses(z.looseObject({}), "The reply of the model's server, with its status.");
const responses = {
  ...plain,
  200: { ...plain[200], content: { ...plain[200].content, "text/event-stream": { schema: z.string() } } },
};

/** The routes that an application uses beside ours, passed to the model's server so that one base URL serves it. */
export function modelProxyRoutes({ isOn, chat, embeddings }: ModelProxyOptions): Router {
  const router = createRouter();
  const secrets = [chat?.key, embeddings?.key].filter((key): key is string => !!key);
  const routes = [
    { path: "/chat/completions", upstream: chat, flags: "--model-url", summary: "Ask the model's server directly" },
    { path: "/embeddings", upstream: embeddings, flags: "--embedding-url or --model-url", summary: "Embed texts" },
  ];
  for (const { path, upstream, flags, summary } of routes) {
    const route = createRoute({
      tags: ["Models"],
      method: "post",
      path: `/v1${path}`,
      summary,
      middleware: jsonBody(MAX_BODY_BYTES),
      request: { body: jsonRequest(Body) },
      responses,
    });
    router.openapi(route, async (c) => {
      if (!isOn) throw new ThreadboxError("not_found", `This service does not serve ${path} (--no-model-proxy).`);
      if (!upstream) throw new ThreadboxError("invalid_request", `No model is set. Start threadbox with ${flags}.`);
      const { model } = upstream;
      const body = model ? JSON.stringify({ ...c.req.valid("json"), model }) : await c.req.text();
      return forward({ upstream, path, body, secrets, signal: c.req.raw.signal });
    });
  }
  return router;
}
