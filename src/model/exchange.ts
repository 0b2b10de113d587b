import type { Interpreter } from "../interpreter/interpreter.js";
import type { Asker } from "./asker.js";
import { claimCallId } from "./call-ids.js";
import { makeCall } from "./calls.js";
import {
  type AssistantTurn,
  addUsage,
  type Call,
  type Ending,
  type LoopEvent,
  type LoopRequest,
  NO_USAGE,
  type RejectedCall,
  type Turn,
} from "./conversation.js";
import type { Question } from "./prompter.js";
import { Relay } from "./relay.js";
import { ModelFault } from "./servers/fault.js";
import type { WrittenCall } from "./servers/reply.js";
import type { Profile } from "./servers/server.js";
import type { Sources } from "./sources.js";
import { offeredTools, promptChoice, readCall, rejected, resultOf, TOOL_NAMES, toolNamed } from "./tools.js";
import { stateOf } from "./turn-state.js";

const MAX_FAILED_ROUNDS = 5;

export interface ExchangeContext {
  asker: Asker;
  profile: Profile;
  sources: Sources;
  interpreter: Interpreter;
  maxRounds: number;
}

type Events<Result = void> = AsyncGenerator<LoopEvent, Result>;

/** The requests and tool calls that lead from a question to its answer. */
export class Exchange {
  usage = NO_USAGE;
  readonly #context: ExchangeContext;
  readonly #request: LoopRequest;
  readonly #turns: Turn[];
  readonly #ids: Set<string>;
  #builtInCallsLeft: number;
  #failedRounds = 0;
  #lastFailure = "";

  constructor(context: ExchangeContext, request: LoopRequest) {
    this.#context = context;
    this.#request = request;
    this.#turns = [...request.turns];
    this.#ids = new Set(request.turns.flatMap((turn) => ("calls" in turn ? turn.calls.map(({ id }) => id) : [])));
    this.#builtInCallsLeft = request.maxToolCalls ?? Number.POSITIVE_INFINITY;
  }

  async *run(): Events<Ending> {
    const { asker, maxRounds } = this.#context;
    const { maxCompletionTokens = Number.POSITIVE_INFINITY } = this.#request;
    let hasDisobeyed = false;
    for (let round = 0; ; round++) {
      if (this.usage.completionTokens >= maxCompletionTokens) {
        return { status: "incomplete", reason: "max_completion_tokens" };
      }
      const question = this.#question(round);
      const relay = yield* asker.ask(question, () => this.#newRelay(question));
      if (!relay) return { status: "incomplete", reason: "max_prompt_tokens" };
      const { ending, usage = NO_USAGE } = relay.reply;
      this.usage = addUsage(this.usage, usage);
      yield { type: "usage", usage };
      yield* relay.finish();
      if (ending === "length") return { status: "incomplete", reason: "max_completion_tokens" };
      if (ending === "content_filter") return { status: "incomplete", reason: ending };

      const written = this.#callsOf(relay, question);
      if (written.length > 0 && question.choice === "none") {
        if (hasDisobeyed) throw this.#disobedience();
        hasDisobeyed = true;
        asker.withholdTools();
      } else if (written.length > 0 && round >= maxRounds) {
        throw new ModelFault(`The model made ${round} rounds of tool calls without answering (--max-tool-rounds).`);
      }
      const turn = yield* this.#act(relay, written, question);
      this.#turns.push(turn);
      yield { type: "turn_done", turn };
      const functions = turn.calls.filter((call) => call.type === "function");
      if (functions.length > 0) return { status: "requires_action", calls: functions };
      if (written.length === 0) return { status: "completed" };
    }
  }

  #question(round: number): Question {
    const { toolChoice, functions = [] } = this.#request;
    const hasRunOut = this.#builtInCallsLeft <= 0;
    // After too many failures, the model gets to tell the user.
    const mustAnswer = this.#failedRounds >= MAX_FAILED_ROUNDS || (hasRunOut && functions.length === 0);
    const forcesBuiltIn = typeof toolChoice === "object" && toolChoice.type !== "function";
    const first = round === 0 && !(hasRunOut && forcesBuiltIn) ? toolChoice : undefined;
    const choice = mustAnswer || toolChoice === "none" ? "none" : first;
    const offer = hasRunOut && !mustAnswer ? { functions } : this.#request;
    return { turns: this.#turns, offer, choice: promptChoice(choice), used: this.usage };
  }

  #newRelay({ offer, choice }: Question): Relay {
    const { interpreter, sources, profile } = this.#context;
    const { code, isLive } = this.#request;
    return new Relay({
      isLive,
      mayBeThinking: profile.beginsThinkingUnmarked,
      runsCode: (name) => choice !== "none" && offer.code !== undefined && toolNamed(name, offer) === TOOL_NAMES.code,
      claimId: (id) => claimCallId(id, this.#ids),
      async annotate(text) {
        const links = code && /sandbox:/i.test(text) ? (await interpreter.annotate(code.thread, text)).annotations : [];
        return { links, citations: sources.citationsIn(text) };
      },
    });
  }

  /** A call that the server could not read still gets an answer, and `parallelToolCalls` holds on any server. */
  #callsOf({ reply, badCall }: Relay, { offer }: Question): WrittenCall[] {
    if (badCall && reply.calls.length === 0)
      return [{ id: "", name: offeredTools(offer)[0]?.name ?? "", arguments: "" }];
    return this.#request.parallelToolCalls === false ? reply.calls.slice(0, 1) : reply.calls;
  }

  #disobedience(): ModelFault {
    if (this.#failedRounds < MAX_FAILED_ROUNDS)
      return new ModelFault("The model kept calling tools when it had to answer.");
    const failed = `The model's tool calls failed ${MAX_FAILED_ROUNDS} times in a row.`;
    return new ModelFault(`${failed} The last: ${this.#lastFailure}`);
  }

  #admit(written: WrittenCall, { choice }: Question, badCall: string | undefined): Call | RejectedCall {
    if (choice === "none") return rejected(written, "No tool may be called now. Answer with what you have.");
    if (badCall) return rejected(written, `The call was not made. Write it again. ${badCall}`);
    const call = readCall(written, this.#request);
    if (call.type !== "code" && call.type !== "search") return call;
    return this.#builtInCallsLeft-- > 0 ? call : rejected(written, "This tool has been used as often as it may be.");
  }

  async *#act(relay: Relay, calls: WrittenCall[], question: Question): Events<AssistantTurn> {
    const turn: AssistantTurn = { role: "assistant", text: relay.reply.text, calls: [] };
    let hasWorked = false;
    for (const written of calls) {
      const begun = turn.calls.length === 0 ? relay.call : undefined;
      const id = begun?.id ?? claimCallId(written.id, this.#ids);
      const admitted = this.#admit({ ...written, id }, question, relay.badCall);
      const { call, works } = yield* makeCall({ ...this.#context, ...this.#request }, admitted, begun);
      turn.calls.push(call);
      hasWorked ||= works;
      if (!works && question.choice !== "none") this.#lastFailure = resultOf(call).trim().slice(-300);
      this.#request.signal.throwIfAborted();
    }
    this.#failedRounds = hasWorked ? 0 : this.#failedRounds + 1;
    const ids = turn.calls.map(({ id }) => id);
    const state = stateOf(this.#context.profile.origin, relay.reply, ids);
    return state ? { ...turn, state } : turn;
  }
}
