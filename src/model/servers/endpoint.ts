import { EventSourceParserStream } from "eventsource-parser/stream";
import { formatSize, MiB } from "../../sizes.js";
import { isRecord } from "./echo.js";
import { faultOf, ModelFault, rootCause } from "./fault.js";
import { quoted } from "./key.js";

const MAX_BODY_LENGTH = 32 * MiB;

/** Stands for `data: [DONE]` among a stream's events. */
export const DONE = Symbol("done");

async function textOf({ body }: Response): Promise<string> {
  let text = "";
  for await (const piece of body?.pipeThrough(new TextDecoderStream()) ?? []) {
    text += piece;
    if (text.length > MAX_BODY_LENGTH) throw new ModelFault(`The model's reply passed ${formatSize(MAX_BODY_LENGTH)}.`);
  }
  return text;
}

/** The error that a server sent under a 200, if `value` is one. */
function errorIn(value: unknown): unknown {
  const first = Array.isArray(value) ? value[0] : value;
  if (!isRecord(first)) return undefined;
  if (first.error || first.object === "error" || first.type === "error") return first;
  // OpenRouter may put it in the choice, and Responses in the response.
  const inner = Array.isArray(first.choices) ? first.choices[0] : first.response;
  return isRecord(inner) && inner.error ? inner.error : undefined;
}

/**
 * A server's address and key. Every error that it throws is a ModelFault. OpenAI's SDK is not used, because it
 * discards an error's body unless that has OpenAI's shape.
 */
export class Endpoint {
  readonly url: string;
  readonly #key: string | undefined;

  constructor({ url, key }: { url: string; key?: string }) {
    this.url = url.replace(/\/+$/, "");
    this.#key = key;
  }

  #passing(what: string, error: unknown, isUnreachable = false): ModelFault {
    if (error instanceof ModelFault) return error;
    return new ModelFault(`${what}: ${quoted(rootCause(error), this.#key)}`, {
      isPassing: true,
      isUnreachable,
    });
  }

  /** `path` may begin with `/..`, for a route beside `/v1`. */
  async #send(path: string, body: object | undefined, signal: AbortSignal): Promise<Response> {
    const headers = { "content-type": "application/json", ...(this.#key && { authorization: `Bearer ${this.#key}` }) };
    const request = { method: body ? "POST" : "GET", headers, body: body && JSON.stringify(body), signal };
    const url = new URL(this.url);
    const [route, query] = path.split("?");
    url.pathname = url.pathname.replace(/\/*$/, () => route ?? "");
    if (query) url.search = [url.search, query].filter(Boolean).join("&");
    const response = await fetch(url, request).catch((error) => {
      throw this.#passing("The model cannot be reached (--model-url)", error, true);
    });
    if (!response.ok) throw faultOf(await textOf(response).catch(() => ""), this.#key, response);
    if (!response.headers.get("content-type")?.startsWith("text/html")) return response;
    await response.body?.cancel();
    throw new ModelFault("The model's address answered with a web page. --model-url usually ends in /v1.");
  }

  #parse(json: string, isError = false): unknown {
    const value: unknown = isError ? json : JSON.parse(json);
    const error = isError ? value : errorIn(value);
    if (error) throw faultOf(error, this.#key);
    return value;
  }

  /** A GET, or with a body a POST. */
  async json(path: string, body: object | undefined, signal: AbortSignal): Promise<unknown> {
    try {
      return this.#parse(await textOf(await this.#send(path, body, signal)));
    } catch (error) {
      throw this.#passing("The model's reply broke off", error);
    }
  }

  /** The events of a stream. Some proxies ignore `stream`, and their whole reply is then the one event. */
  async *events(path: string, body: object, signal: AbortSignal): AsyncGenerator<unknown> {
    // `fetch` leaves a listener on the signal that it is given, so each request gets its own.
    const own = new AbortController();
    const abort = (): void => own.abort();
    signal.addEventListener("abort", abort);
    try {
      signal.throwIfAborted();
      const response = await this.#send(path, body, own.signal);
      if (response.headers.get("content-type")?.startsWith("application/json")) {
        return yield this.#parse(await textOf(response));
      }
      // The blank line ends a last event that has none.
      const ending = new TransformStream<string, string>({ flush: (stream) => stream.enqueue("\n\n") });
      const parser = new EventSourceParserStream({ maxBufferSize: MAX_BODY_LENGTH });
      const text = response.body?.pipeThrough(new TextDecoderStream()).pipeThrough(ending);
      for await (const { event, data } of text?.pipeThrough(parser) ?? []) {
        if (data.startsWith("[DONE]")) return yield DONE;
        if (data.trim()) yield this.#parse(data, event === "error");
      }
    } catch (error) {
      throw this.#passing("The model's reply broke off", error);
    } finally {
      signal.removeEventListener("abort", abort);
    }
  }
}
