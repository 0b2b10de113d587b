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
const MAX_MODELS = 256;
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

/** What this process has learned of one model. */
export class Profile {
  /** Marks the state of this model's turns, so that no other is sent it. */
  readonly origin: string;
  readonly adaptations: Adaptations = new Map();
  /** Its last reply began as reasoning, with no tag to say so. */
  beginsThinkingUnmarked = false;
  told: { window: Promise<Window | undefined>; until: number } | undefined;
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

  constructor(settings: ServerSettings) {
    this.#settings = settings;
    this.endpoint = new Endpoint(settings);
    this.api = APIS[apiFor(settings)];
  }

  profile(model: string): Profile {
    const origin = createHash("sha256")
      .update(`${this.endpoint.url}${this.api.path} ${model}`)
      .digest("hex")
      .slice(0, 16);
    const profile = this.#profiles.get(origin) ?? new Profile(origin);
    this.#profiles.delete(origin);
    this.#profiles.set(origin, profile);
    const [oldest] = this.#profiles.keys();
    if (oldest && this.#profiles.size > MAX_MODELS) this.#profiles.delete(oldest);
    return profile;
  }

  /** The window that the server says the model has. */
  async toldWindow(model: string): Promise<Window | undefined> {
    if (isOpenAi(this.endpoint.url)) return undefined;
    const profile = this.profile(model);
    if (!profile.told || profile.told.until < Date.now()) {
      const began = Date.now();
      const window: Promise<Window | undefined> = askWindow(this.endpoint, model).catch(() => {
        // A server that is down is asked again at once, and one that hangs is not waited for every time.
        profile.told = Date.now() - began < 1000 ? undefined : { window, until: Date.now() + UNTOLD_MS };
        return undefined;
      });
      profile.told = { window, until: began + TOLD_MS };
    }
    return profile.told.window;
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
