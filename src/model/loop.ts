import type { Model } from "openai/resources/models";
import { explain, ThreadboxError } from "../errors.js";
import type { Files } from "../files/files.js";
import type { Interpreter } from "../interpreter/interpreter.js";
import type { Manifest } from "../sandbox/protocol.js";
import { codeBriefing, searchBriefing } from "./briefing.js";
import type { CodeTool, CountRequest, Ending, Failure, LoopEvent, LoopRequest } from "./conversation.js";
import { Exchange } from "./exchange.js";
import { estimateTokens, tokensOf } from "./fitting.js";
import { Chat } from "./servers/chat.js";
import { ModelFault } from "./servers/fault.js";
import { Sources } from "./sources.js";
import { offeredTools } from "./tools.js";
import { unlessAborted } from "./waiting.js";

export interface ModelSettings {
  /** Unset when the service has no model. */
  url?: string;
  key?: string;
  /** Used in place of the name that a request asks for. */
  model?: string;
  contextTokens: number;
  /** How many replies in a row may call tools. */
  maxRounds: number;
}

export interface ModelLoopOptions {
  settings: ModelSettings;
  files: Files;
  interpreter: Interpreter;
  /** What the image holds, once a sandbox has started. */
  manifest(): Manifest | undefined;
  onError(error: unknown): void;
}

/** Asks a chat model, makes the calls that it asks for, and asks again. It knows nothing of runs or responses. */
export class ModelLoop {
  readonly settings: ModelSettings;
  readonly #options: ModelLoopOptions;
  readonly #chat: Chat | undefined;
  #probe: Promise<unknown> | undefined;

  constructor(options: ModelLoopOptions) {
    const { url, key } = options.settings;
    this.settings = options.settings;
    this.#options = options;
    this.#chat = url === undefined ? undefined : new Chat({ url, key });
  }

  #requireChat(): Chat {
    if (this.#chat) return this.#chat;
    const message = "No model is set. Start threadbox with --model-url, the address of an OpenAI-compatible chat API.";
    throw new ThreadboxError("invalid_request", message);
  }

  /** The model that will answer a request for `asked`. Refuses when the service has none. */
  resolve(asked: string): string {
    this.#requireChat();
    return this.settings.model ?? asked;
  }

  /** The context window of the model that answers a request for `asked`. */
  async contextTokens(_asked: string): Promise<number> {
    return this.settings.contextTokens;
  }

  async models(): Promise<Model[]> {
    return this.#requireChat().models();
  }

  async #manifest(tenant: string): Promise<Manifest | undefined> {
    const { manifest, interpreter } = this.#options;
    if (manifest()) return manifest();
    this.#probe ??= interpreter
      .withScratchThread(tenant, (thread) => interpreter.execute(thread, { code: "" }))
      .finally(() => {
        this.#probe = undefined;
      });
    await this.#probe;
    return manifest();
  }

  async #describeSandbox(tenant: string, { thread, attached = [] }: Partial<CodeTool>): Promise<string> {
    const { interpreter } = this.#options;
    const manifest = await this.#manifest(tenant);
    const present = thread ? (await interpreter.listFiles(thread)).map(({ path }) => path) : attached;
    const facts = { manifest, attached, present, timeoutSeconds: interpreter.settings.timeoutSeconds };
    return codeBriefing(facts, Math.floor(this.settings.contextTokens / 8));
  }

  async #briefing({ tenant, instructions, code, search }: CountRequest, sources: Sources): Promise<string> {
    const documents = search?.documents?.map((document) => sources.add(document)) ?? [];
    const parts = [
      instructions,
      code && (await this.#describeSandbox(tenant, code)),
      search && searchBriefing(documents, search.notes),
    ];
    return parts.filter(Boolean).join("\n\n");
  }

  /** An estimate, on the high side, of the tokens in a request's first prompt before anything is cut to fit. */
  async countTokens(request: CountRequest): Promise<number> {
    const briefing = await this.#briefing(request, new Sources(request.turns));
    const fixed = estimateTokens(briefing + JSON.stringify([offeredTools(request), request.responseFormat]));
    return request.turns.reduce((sum, turn) => sum + tokensOf(turn), fixed);
  }

  /** An error as a client should hear of it. One that is a bug of ours is logged. */
  failureOf(error: unknown): Failure {
    if (error instanceof ModelFault) return error.failure;
    const known = explain(error);
    if (!known) this.#options.onError(error);
    const message = known?.message ?? "The service failed. Its log has the cause.";
    return { code: known?.code === "overloaded" ? "rate_limit_exceeded" : "server_error", message };
  }

  /** Once the first event has come it never throws: read it to its `end`, and stop it through the signal. */
  async *run(request: LoopRequest): AsyncGenerator<LoopEvent, void> {
    const { signal } = request;
    const sources = new Sources(request.turns);
    const context = { ...this.#options, ...this.settings, chat: this.#requireChat() };
    const exchange = new Exchange(context, { ...request, model: this.resolve(request.model) }, sources);
    let ending: Ending;
    try {
      ending = yield* exchange.run(await unlessAborted(this.#briefing(request, sources), signal));
    } catch (error) {
      ending = signal.aborted ? { status: "cancelled" } : { status: "failed", error: this.failureOf(error) };
    }
    yield { type: "end", ending, usage: exchange.usage };
  }
}
