import { z } from "@hono/zod-openapi";
import { bodyLimit } from "hono/body-limit";
import { ThreadboxError } from "../../errors.js";
import { createRouter, jsonRequest, jsonResponses, type Router } from "../../http/router.js";
import { takingTurns } from "../../next-turn.js";
import { formatSize, MiB } from "../../sizes.js";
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

const limit = bodyLimit({
  maxSize: MAX_BODY_BYTES,
  onError() {
    throw new ThreadboxError(
      "too_large",
      `The request body is larger than the limit of ${formatSize(MAX_BODY_BYTES)}.`,
    );
  },
});

async function piecesOf({ body }: Request): Promise<Uint8Array[]> {
  const pieces: Uint8Array[] = [];
  const giveWay = takingTurns();
  for await (const piece of body ?? []) {
    pieces.push(piece);
    await giveWay();
  }
  return pieces;
}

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
    router.post(`/v1${path}`, limit, async (c) => {
      if (!isOn) throw new ThreadboxError("not_found", `This service does not serve ${path} (--no-model-proxy).`);
      if (!upstream) throw new ThreadboxError("invalid_request", `No model is set. Start threadbox with ${flags}.`);
      const given = await piecesOf(c.req.raw);
      const body = upstream.model ? await withModel(given, upstream.model) : given;
      return forward({ upstream, path, body, secrets, signal: c.req.raw.signal });
    });
  }
  return router;
}
