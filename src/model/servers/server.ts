import { createHash } from "node:crypto";
import type { Model } from "openai/resources/models";
import { messageOf, ThreadboxError } from "../../errors.js";
import type { Adaptations } from "./adapting.js";
import { CHAT } from "./chat.js";
import { isRecord } from "./echo.js";
import { Endpoint } from "./endpoint.js";
import type { Api } from "./prompt.js";
import { RESPONSES } from "./responses.js";
import { askWindow, type Window } from "./windows.js";

export const DEFAULT_CONTEXT_TOKENS = 128_000;
const LIST_TIMEOUT_MS = 15_000;
/** Clients choose the names. */
const MAX_REMEMBERED = 4096;
/** A server can be started again with another window. */
const TOLD_MS = 5 * 60_000;
const UNTOLD_MS = 30_000;
const FOUND_MS = 60 * 60_000;
/** A refusal of less than this says more about that prompt than about the model. */
const MIN_FOUND_TOKENS = 2048;

const APIS = { chat: CHAT, responses: RESPONSES };
export type ApiName = keyof typeof APIS;

export interface ServerSettings {
  url: string;
  key?: string;
  api?: ApiName;
  contextTokens?: number;
}

function isOpenAi(url: string): boolean {
  return /(^|\.)api\.openai\.com$/.test(new URL(url).hostname);
}

/** OpenAI's newest models refuse tools with reasoning on chat completions. */
export function apiFor({ url, api }: ServerSettings): ApiName {
  return api ?? (isOpenAi(url) ? "responses" : "chat");
}

/** Makes `value` the newest entry, and forgets the oldest when there are too many. */
function remember<Value>(entries: Map<string, Value>, key: string, value: Value): Value {
  entries.delete(key);
  entries.set(key, value);
  const [oldest = ""] = entries.keys();
  if (entries.size > MAX_REMEMBERED) entries.delete(oldest);
  return value;
}

/** What one tenant's requests have shown of one model. A refusal may be a request's own doing, so no other shares it. */
export class Profile {
  /** Marks the state of this model's turns, so that no other is sent it. */
  readonly origin: string;
  readonly adaptations: Adaptations = new Map();
  /** Its last reply began as reasoning, with no tag to say so. */
  beginsThinkingUnmarked = false;
  #found = { tokens: 0, until: 0 };

  constructor(origin: string) {
    this.origin = origin;
  }

  /** The window that refusals have led to, as prompts are measured here. */
  get foundTokens(): number {
    return this.#found.until > Date.now() ? this.#found.tokens : Number.POSITIVE_INFINITY;
  }

  set foundTokens(tokens: number) {
    if (tokens >= MIN_FOUND_TOKENS) this.#found = { tokens, until: Date.now() + FOUND_MS };
  }
}

/** The server at --model-url. */
export class ModelServer {
  readonly endpoint: Endpoint;
  readonly api: Api;
  readonly #settings: ServerSettings;
  readonly #profiles = new Map<string, Profile>();
  readonly #told = new Map<string, { window: Promise<Window | undefined>; until: number }>();

  constructor(settings: ServerSettings) {
    this.#settings = settings;
    this.endpoint = new Endpoint(settings);
    this.api = APIS[apiFor(settings)];
  }

  #originOf(model: string): string {
    return createHash("sha256").update(`${this.endpoint.url}${this.api.path} ${model}`).digest("hex").slice(0, 16);
  }

  profile(tenant: string, model: string): Profile {
    const origin = this.#originOf(model);
    const key = `${origin} ${tenant}`;
    return remember(this.#profiles, key, this.#profiles.get(key) ?? new Profile(origin));
  }

  /** The window that the server says the model has. */
  async toldWindow(model: string): Promise<Window | undefined> {
    if (isOpenAi(this.endpoint.url)) return undefined;
    const [origin, began] = [this.#originOf(model), Date.now()];
    const told = this.#told.get(origin);
    if (told && told.until >= began) return told.window;
    const window: Promise<Window | undefined> = askWindow(this.endpoint, model).catch(() => {
      // A server that is down is asked again at once, and one that hangs is not waited for every time.
      if (Date.now() - began < 1000) this.#told.delete(origin);
      else remember(this.#told, origin, { window, until: Date.now() + UNTOLD_MS });
      return undefined;
    });
    return remember(this.#told, origin, { window, until: began + TOLD_MS }).window;
  }

  /** The smaller of what the operator and the server say, since Ollama cuts a longer prompt without a word. */
  async statedTokens(model: string): Promise<number> {
    const stated = [this.#settings.contextTokens, (await this.toldWindow(model))?.tokens].filter(
      (one) => one !== undefined,
    );
    return stated.length > 0 ? Math.min(...stated) : DEFAULT_CONTEXT_TOKENS;
  }

  async models(): Promise<Model[]> {
    const listing = await this.endpoint
      .json("/models", undefined, AbortSignal.timeout(LIST_TIMEOUT_MS))
      .catch((cause) => {
        throw new ThreadboxError("unavailable", messageOf(cause));
      });
    const models = isRecord(listing) ? listing.data : listing;
    return Array.isArray(models) ? models : [];
  }
}
