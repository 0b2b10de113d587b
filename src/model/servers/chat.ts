import OpenAI, { APIError } from "openai";
import type { ChatCompletion, ChatCompletionCreateParamsStreaming } from "openai/resources/chat/completions";
import type { Model } from "openai/resources/models";
import { ThreadboxError } from "../../errors.js";
import { faultOf } from "./fault.js";

const LIST_TIMEOUT_MS = 15_000;

export interface ChatSettings {
  url: string;
  key?: string;
}

export type ChatRequest = Omit<ChatCompletionCreateParamsStreaming, "stream">;

/** Some proxies ignore `stream`. Their whole reply serves as one chunk. */
async function chunksOfWhole(response: Response): Promise<unknown[]> {
  const { choices, usage } = (await response.json()) as Partial<ChatCompletion>;
  return [{ usage, choices: choices?.map(({ message, finish_reason }) => ({ delta: message, finish_reason })) }];
}

/** An OpenAI-compatible chat endpoint. Every error that it throws for a reply is a ModelFault. */
export class Chat {
  readonly #client: OpenAI;
  readonly #key: string | undefined;

  constructor({ url, key }: ChatSettings) {
    this.#key = key;
    this.#client = new OpenAI({
      baseURL: url,
      // The SDK insists on a key, and would take these from the environment.
      apiKey: key || "unset",
      organization: null,
      project: null,
      defaultHeaders: key ? {} : { authorization: null },
      logLevel: "off",
      // Its own retries cannot be cancelled while they wait, and do not cover a stream that breaks.
      maxRetries: 0,
    });
  }

  /** Servers disagree on two fields, and each says which it wants when it refuses the other. */
  async #open(request: ChatRequest, signal: AbortSignal): Promise<AsyncIterable<unknown> | unknown[]> {
    try {
      const asking = this.#client.chat.completions.create({ ...request, stream: true }, { signal });
      const { data, response } = await asking.withResponse();
      return response.headers.get("content-type")?.startsWith("application/json")
        ? await chunksOfWhole(response)
        : data;
    } catch (error) {
      const said = error instanceof APIError && [400, 422].includes(error.status) ? error.message : "";
      if (request.max_tokens && said.includes("max_completion_tokens")) {
        return this.#open({ ...request, max_tokens: undefined, max_completion_tokens: request.max_tokens }, signal);
      }
      if (request.stream_options && said.includes("stream_options")) {
        return this.#open({ ...request, stream_options: undefined }, signal);
      }
      throw error;
    }
  }

  async *stream(request: ChatRequest, signal: AbortSignal): AsyncGenerator<unknown> {
    // The SDK leaves a listener on the signal that it is given, so each request gets its own.
    const own = new AbortController();
    const abort = (): void => own.abort();
    signal.addEventListener("abort", abort);
    try {
      signal.throwIfAborted();
      yield* await this.#open({ ...request, stream_options: { include_usage: true } }, own.signal);
    } catch (error) {
      throw faultOf(error, this.#key);
    } finally {
      signal.removeEventListener("abort", abort);
    }
  }

  async models(): Promise<Model[]> {
    try {
      return (await this.#client.models.list({ timeout: LIST_TIMEOUT_MS })).data;
    } catch (cause) {
      throw new ThreadboxError("unavailable", faultOf(cause, this.#key).message);
    }
  }
}
