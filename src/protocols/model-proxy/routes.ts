import { z } from "@hono/zod-openapi";
import { ThreadboxError } from "../../errors.js";
import { heldPieces } from "../../http/held-bodies.js";
import { createRouter, jsonRequest, jsonResponses, type Router } from "../../http/router.js";
import { MiB } from "../../sizes.js";
import { forward, type Upstream } from "./forward.js";
import { withModel } from "./model-name.js";

/** Images come inline. */
const MAX_BODY_BYTES = 32 * MiB;

export interface ModelProxyOptions {
  isOn: boolean;
  chat?: Upstream;
  embeddings?: Upstream;
}

const Body = z.looseObject({}).describe("Whatever the model's server takes.");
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
    const request = { body: jsonRequest(Body) };
    router.openAPIRegistry.registerPath({
      tags: ["Models"],
      method: "post",
      path: `/v1${path}`,
      summary,
      request,
      responses,
    });
    router.post(`/v1${path}`, async (c) => {
      if (!isOn) throw new ThreadboxError("not_found", `This service does not serve ${path} (--no-model-proxy).`);
      if (!upstream) throw new ThreadboxError("invalid_request", `No model is set. Start threadbox with ${flags}.`);
      const given: Uint8Array[] = [];
      for await (const piece of heldPieces(c, MAX_BODY_BYTES)) given.push(piece);
      const body = upstream.model ? await withModel(given, upstream.model) : given;
      return forward({ upstream, path, body, secrets, signal: c.req.raw.signal });
    });
  }
  return router;
}
