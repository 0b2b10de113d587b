import { type IncomingMessage, request as requestHttp } from "node:http";
import { request as requestHttps } from "node:https";
import { Readable } from "node:stream";
import { messageOf } from "../../errors.js";
import { MiB } from "../../sizes.js";
import { KeyRemover, redactError } from "./redaction.js";

const SILENCE_MS = 1_800_000;
const MAX_ERROR_LENGTH = MiB;
/** Others may name the operator's account, or set its cookies. */
const PASSED_HEADERS = ["content-type", "retry-after", "retry-after-ms", "x-should-retry", "x-request-id"];

export interface Upstream {
  url: string;
  key?: string;
  /** Used in place of the name that a request asks for. */
  model?: string;
}

export interface Forwarding {
  upstream: Upstream;
  path: string;
  /** In pieces, since joining a large one would hold up other requests. */
  body: Uint8Array[];
  /** The operator's keys, which no reply may show. */
  secrets: string[];
  signal: AbortSignal;
}

function errorOf(message: string): object {
  return { error: { message, type: "server_error", param: null, code: "server_error" } };
}

function badGateway(message: string, isPassing: boolean): Response {
  return Response.json(errorOf(message), { status: 502, headers: { "x-should-retry": String(isPassing) } });
}

/** Not `fetch`, which gives up on a reply that takes a slow model more than five minutes to begin. */
function send({ upstream, path, body, signal }: Forwarding): Promise<IncomingMessage> {
  const url = new URL(upstream.url);
  url.pathname = url.pathname.replace(/\/*$/, path);
  const headers = {
    "content-type": "application/json",
    "content-length": body.reduce((bytes, piece) => bytes + piece.length, 0),
    "accept-encoding": "identity",
    "user-agent": "threadbox",
    ...(upstream.key && { authorization: `Bearer ${upstream.key}` }),
  };
  return new Promise((resolve, reject) => {
    const options = { method: "POST", headers, signal, timeout: SILENCE_MS };
    const request = (url.protocol === "https:" ? requestHttps : requestHttp)(url, options, resolve);
    request.on("timeout", () => request.destroy(new Error("it has been silent for half an hour")));
    request.on("error", reject);
    Readable.from(body).pipe(request);
  });
}

async function readError(reply: IncomingMessage): Promise<string> {
  let text = "";
  for await (const piece of reply) {
    text += piece;
    if (text.length > MAX_ERROR_LENGTH) break;
  }
  return text;
}

/** Reads only as fast as the client does. */
function relay(reply: IncomingMessage, secrets: string[]): ReadableStream<Uint8Array> {
  const remover = new KeyRemover(secrets);
  const pieces: AsyncIterator<string> = reply[Symbol.asyncIterator]();
  return new ReadableStream({
    async pull(controller) {
      try {
        const { value, done } = await pieces.next();
        controller.enqueue(Buffer.from(done ? remover.flush() : remover.push(value)));
        if (done) controller.close();
      } catch (error) {
        if (!reply.headers["content-type"]?.startsWith("text/event-stream")) throw error;
        // Clients would take a stream that merely ends for a whole answer.
        const event = JSON.stringify(errorOf("The model's reply broke off before its end."));
        controller.enqueue(Buffer.from(`\n\ndata: ${event}\n\n`));
        controller.close();
      }
    },
    cancel: () => void reply.destroy(),
  });
}

/** The reply of the model's server to a request, as it arrives. */
export async function forward(forwarding: Forwarding): Promise<Response> {
  const { secrets } = forwarding;
  try {
    const reply = (await send(forwarding)).setEncoding("utf8");
    const status = reply.statusCode ?? 0;
    const headers = new Headers({ "cache-control": "no-cache", "x-accel-buffering": "no" });
    for (const name of PASSED_HEADERS) {
      if (reply.headers[name]) headers.set(name, redactError(String(reply.headers[name]), secrets));
    }
    if (status === 200) return new Response(relay(reply, secrets), { headers });
    const text = await readError(reply);
    // A client would take a 401 to be about its own key.
    if (status === 401) return badGateway("The model's server refused the key that threadbox was started with.", false);
    if (status < 400) return badGateway(`The model's server answered ${status}. Check its address.`, false);
    return new Response(redactError(text, secrets), { status, headers });
  } catch (error) {
    return badGateway(`The model's server did not answer: ${redactError(messageOf(error), secrets)}.`, true);
  }
}
