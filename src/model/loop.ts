import type { Model } from "openai/resources/models";
import { explain, ThreadboxError } from "../errors.js";
import type { Files } from "../files/files.js";
import type { Interpreter } from "../interpreter/interpreter.js";
import { takingTurns } from "../next-turn.js";
import type { Manifest } from "../sandbox/protocol.js";
import { Asker } from "./asker.js";
import { codeBriefing, type SandboxFacts, searchBriefing } from "./briefing.js";
import {
  type CodeTool,
  type CountRequest,
  type Ending,
  type Failure,
  type LoopEvent,
  type LoopRequest,
  NO_USAGE,
  type Turn,
} from "./conversation.js";
import { Exchange } from "./exchange.js";
import { estimateDigitTokens, estimateTokens, tokensOf } from "./fitting.js";
import { Prompter } from "./prompter.js";
import { ModelFault } from "./servers/fault.js";
import { ModelServer, type ServerSettings } from "./servers/server.js";
import { Sources } from "./sources.js";
import { offeredTools } from "./tools.js";
import { withOwnState } from "./turn-state.js";
import { unlessAborted } from "./waiting.js";

export interface ModelSettings extends Omit<ServerSettings, "url"> {
  /** Unset when the service has no model. */
  url?: string;
  /** Used in place of the name that a request asks for. */
  model?: string;
  /** The model is shown its own charts. */
  hasVision?: boolean;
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
  /** Hears what is changed from now on in a model's requests, since its server refused them. */
  onAdapt?(model: string, note: string): void;
}

function systemTexts(turns: Turn[]): string[] {
  const parts = turns.flatMap((turn) => (turn.role === "system" ? turn.content : []));
  return parts.flatMap((part) => (part.type === "text" ? [part.text] : []));
}

/** Asks a chat model, makes the calls that it asks for, and asks again. It knows nothing of runs or responses. */
export class ModelLoop {
  readonly settings: ModelSettings;
  readonly #options: ModelLoopOptions;
  readonly #server: ModelServer | undefined;
  #probe: Promise<unknown> | undefined;

  constructor(options: ModelLoopOptions) {
    const { url } = options.settings;
    this.settings = options.settings;
    this.#options = options;
    this.#server = url === undefined ? undefined : new ModelServer({ ...options.settings, url });
  }

  /** Refuses when the service has none. */
  get server(): ModelServer {
    if (this.#server) return this.#server;
    const message = "No model is set. Start threadbox with --model-url, the address of an OpenAI-compatible chat API.";
    throw new ThreadboxError("invalid_request", message);
  }

  /** The model that will answer a request for `asked`. Refuses when the service has none. */
  resolve(asked: string): string {
    return this.server && (this.settings.model ?? asked);
  }

  /** The context window of the model that answers a request for `asked`. */
  async contextTokens(tenant: string, asked: string): Promise<number> {
    const model = this.resolve(asked);
    return Math.min(await this.server.statedTokens(model), this.server.profile(tenant, model).foundTokens);
  }

  async models(): Promise<Model[]> {
    return this.server.models();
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

  async #sandboxFacts(tenant: string, { thread, attached = [] }: Partial<CodeTool>): Promise<SandboxFacts> {
    const { interpreter } = this.#options;
    const manifest = await this.#manifest(tenant);
    const present = thread ? (await interpreter.listFiles(thread)).map(({ path }) => path) : attached;
    const { timeoutSeconds } = interpreter.settings;
    return { manifest, attached, present, timeoutSeconds, hasVision: this.settings.hasVision };
  }

  /** The system message, for a window of any size. */
  async #briefing(request: CountRequest, sources: Sources): Promise<(window: number) => string> {
    const { tenant, instructions, turns, code, search } = request;
    const documents = search?.documents?.map((document) => sources.add(document)) ?? [];
    const facts = code && (await this.#sandboxFacts(tenant, code));
    return (window) => {
      const ofCode = facts && codeBriefing(facts, Math.floor(window / 8));
      const ofSearch = search && searchBriefing(documents, search.notes, Math.floor(window / 3));
      return [instructions, ...systemTexts(turns), ofCode, ofSearch].filter(Boolean).join("\n\n");
    };
  }

  /** The turns that the model is sent. System turns are in the briefing. */
  #turnsOf({ tenant, model, turns, reasoningContext }: CountRequest): Turn[] {
    const spoken = turns.filter(({ role }) => role !== "system");
    const { origin } = this.server.profile(tenant, this.resolve(model));
    return withOwnState(spoken, origin, reasoningContext === "current_turn");
  }

  /** An estimate, on the high side, of the tokens in a request's first prompt before anything is cut to fit. */
  async countTokens(request: CountRequest): Promise<number> {
    const briefing = await this.#briefing(request, new Sources(request.turns));
    const system = briefing(await this.contextTokens(request.tenant, request.model));
    let tokens = estimateTokens(system + JSON.stringify([offeredTools(request), request.responseFormat]));
    const giveWay = takingTurns();
    for (const turn of this.#turnsOf(request)) {
      tokens += tokensOf(turn);
      await giveWay();
    }
    return tokens;
  }

  /** An error as a client should hear of it. One that is a bug of ours is logged. */
  failureOf(error: unknown): Failure {
    if (error instanceof ModelFault) return error.failure;
    const known = explain(error);
    if (!known) this.#options.onError(error);
    const message = known?.message ?? "The service failed. Its log has the cause.";
    const isLimit = known?.code === "overloaded" || known?.code === "quota_exceeded";
    return { code: isLimit ? "rate_limit_exceeded" : "server_error", message };
  }

  async #open(given: LoopRequest): Promise<Exchange> {
    const { server } = this;
    const { files, interpreter, onAdapt } = this.#options;
    const { maxRounds, hasVision = false } = this.settings;
    const request = { ...given, model: this.resolve(given.model), turns: this.#turnsOf(given) };
    const { tenant, model, signal } = request;
    const sources = new Sources(request.turns);
    const [briefing, statedTokens] = await Promise.all([this.#briefing(given, sources), server.statedTokens(model)]);
    const profile = server.profile(tenant, model);
    const told = await server.toldWindow(model);
    const prompter = new Prompter({
      files,
      request,
      briefing,
      hasVision,
      // Other servers say so when an estimate was too low.
      estimate: told?.cutsSilently ? estimateDigitTokens : estimateTokens,
      statedTokens,
      foundTokens: profile.foundTokens,
    });
    const asker = new Asker({
      server,
      profile,
      prompter,
      toldTokens: told?.tokens,
      signal,
      onAdapt: (note) => onAdapt?.(model, note),
    });
    return new Exchange({ asker, profile, sources, interpreter, maxRounds }, request);
  }

  /** It never throws: read it to its `end`, and stop it through the signal. */
  async *run(request: LoopRequest): AsyncGenerator<LoopEvent, void> {
    const { signal } = request;
    let exchange: Exchange | undefined;
    let ending: Ending;
    try {
      exchange = await unlessAborted(this.#open(request), signal);
      ending = yield* exchange.run();
    } catch (error) {
      ending = signal.aborted ? { status: "cancelled" } : { status: "failed", error: this.failureOf(error) };
    }
    yield { type: "end", ending, usage: exchange?.usage ?? NO_USAGE };
  }
}
