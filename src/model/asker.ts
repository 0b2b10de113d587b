import { setTimeout as sleep } from "node:timers/promises";
import type { LoopEvent } from "./conversation.js";
import { estimateTokens } from "./fitting.js";
import type { Prompter, Question, SizedPrompt } from "./prompter.js";
import type { Relay } from "./relay.js";
import { WITHHOLD_TOOLS } from "./servers/adaptations.js";
import { type Adaptations, adapt, adapted } from "./servers/adapting.js";
import { ModelFault } from "./servers/fault.js";
import type { ModelServer, Profile } from "./servers/server.js";

const MAX_ATTEMPTS = 4;
const MAX_OVERFLOWS = 12;
const MAX_ADAPTATIONS = 64;
const FIRST_RETRY_MS = 500;
const LONGEST_RETRY_MS = 30_000;

export interface AskerOptions {
  server: ModelServer;
  profile: Profile;
  prompter: Prompter;
  /** The window, if the server tells it. */
  toldTokens?: number;
  signal: AbortSignal;
  /** Hears of each adaptation once, when it has proved right. */
  onAdapt(note: string): void;
}

const sizeOf = ({ tokens, parameters }: SizedPrompt): number => tokens + (parameters.max_tokens ?? 0);
const hasImages = ({ messages }: SizedPrompt): boolean =>
  messages.some((message) => message.role === "user" && message.parts.some(({ type }) => type === "image"));

/** Gets whole replies out of a server: it waits out passing faults, and changes a request that is refused. */
export class Asker {
  readonly #options: AskerOptions;
  /** The model's profile gets these only once a request with them has worked. */
  readonly #adaptations: Adaptations;

  constructor(options: AskerOptions) {
    this.#options = options;
    this.#adaptations = new Map(options.profile.adaptations);
  }

  /** The model has called a tool under `tool_choice: "none"`. */
  withholdTools(): void {
    this.#adaptations.set(WITHHOLD_TOOLS.note, { ...WITHHOLD_TOOLS, rank: -1 });
  }

  /** A reply is asked for again unless some of it has been passed on. Undefined if no prompt is within its budget. */
  async *ask(question: Question, newRelay: () => Relay): AsyncGenerator<LoopEvent, Relay | undefined> {
    const { server, profile, prompter, signal } = this.#options;
    const overflows: { fault: ModelFault; prompt: SizedPrompt }[] = [];
    for (let attempt = 1; ; ) {
      const prompt = await prompter.write(question).catch((error) => Promise.reject(overflows.at(-1)?.fault ?? error));
      if (!prompt) return undefined;
      const tooLong = overflows.find((refused) => sizeOf(refused.prompt) <= sizeOf(prompt));
      if (tooLong) throw tooLong.fault;
      const relay = newRelay();
      const fault = yield* this.#request(prompt, relay);
      if (!fault || (fault.details.isBadCall && relay.hasSpoken)) {
        // An image's size says nothing of the window.
        if (overflows.some((refused) => !hasImages(refused.prompt))) profile.foundTokens = prompter.window;
        this.#settle(prompt, relay, fault);
        return relay;
      }
      if (relay.hasSpoken) throw fault;
      yield* relay.closeReasoning();
      const { refusal = "", isOverflow, isPassing, retryAfterMs = FIRST_RETRY_MS * 2 ** (attempt - 1) } = fault.details;
      if (this.#adaptations.size < MAX_ADAPTATIONS && adapt(this.#adaptations, refusal, prompt, server.api)) continue;
      if (isOverflow && overflows.push({ fault, prompt }) <= MAX_OVERFLOWS) {
        prompter.narrow(prompt, refusal);
      } else if (isPassing && attempt++ < MAX_ATTEMPTS) {
        await sleep(Math.min(retryAfterMs, LONGEST_RETRY_MS), undefined, { signal });
      } else throw fault;
    }
  }

  async *#request(prompt: SizedPrompt, relay: Relay): AsyncGenerator<LoopEvent, ModelFault | undefined> {
    const { server, signal, toldTokens } = this.#options;
    const { api, endpoint } = server;
    try {
      const sent = adapted(prompt, this.#adaptations);
      const events = endpoint.events(api.path, api.body(sent), signal);
      for await (const piece of api.read(events, sent, toldTokens)) yield* relay.add(piece);
      signal.throwIfAborted();
      yield* relay.end();
      return undefined;
    } catch (error) {
      signal.throwIfAborted();
      if (error instanceof ModelFault) return error;
      throw error;
    }
  }

  #settle(prompt: SizedPrompt, relay: Relay, badCall: ModelFault | undefined): void {
    const { profile, onAdapt } = this.#options;
    const { reply } = relay;
    const written = reply.reasoning + reply.text + reply.calls.map((call) => call.name + call.arguments).join("");
    reply.usage ??= { promptTokens: prompt.tokens, completionTokens: estimateTokens(written) };
    relay.badCall = badCall?.message;
    profile.beginsThinkingUnmarked = reply.beganThinkingUnmarked;
    for (const [note, adaptation] of this.#adaptations) {
      if (adaptation.isLocal || profile.adaptations.has(note)) continue;
      profile.adaptations.set(note, adaptation);
      onAdapt(note);
    }
  }
}
