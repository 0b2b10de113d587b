import { randomInt } from "node:crypto";
import { logsOf } from "../interpreter/cells/step.js";
import type { LoopEvent, LoopRequest } from "../model/conversation.js";
import type { ModelLoop } from "../model/loop.js";
import { apiFor } from "../model/servers/server.js";
import type { Core } from "../service/core.js";
import { DEFAULT_TENANT } from "../tenants/keys.js";

export type Check = (name: string, examine: () => Promise<string>) => Promise<boolean>;
type Tools = Pick<LoopRequest, "code" | "search">;

const TRIAL_MINUTES = 5;
/** Under this, the briefing and one cell's output leave little room for a conversation. */
const SMALL_WINDOW = 8192;
const LARGER_MODEL = "Try a larger --model.";
const TOOL_FLAGS =
  "Choose a --model that calls tools, and turn them on at its server: --jinja for llama.cpp, " +
  "--enable-auto-tool-choice and --tool-call-parser for vLLM.";

/** One question put to the model, and all that came of it. */
class Trial {
  readonly events: LoopEvent[] = [];

  all<Type extends LoopEvent["type"]>(type: Type): Extract<LoopEvent, { type: Type }>[] {
    return this.events.filter((event): event is Extract<LoopEvent, { type: Type }> => event.type === type);
  }

  /** What the model said last. Throws if the loop did not end well. */
  answer(): Extract<LoopEvent, { type: "text_done" }> {
    const ending = this.all("end")[0]?.ending;
    if (ending?.status === "failed") throw new Error(ending.error.message);
    if (ending?.status === "cancelled")
      throw new Error(`No answer in ${TRIAL_MINUTES} minutes. Try a smaller --model.`);
    if (ending?.status === "incomplete")
      throw new Error(`The reply was cut (${ending.reason}). Check --model-context.`);
    const answer = this.all("text_done").at(-1);
    if (!answer) throw new Error(`The model said nothing. ${LARGER_MODEL}`);
    return answer;
  }

  /** The error for an answer that lacks something. */
  lacks(what: string, remedy: string): Error {
    return new Error(`${what}. It said: ${JSON.stringify(this.answer().text.slice(0, 200))}. ${remedy}`);
  }
}

/** Tries the user's model through the real loop and a real sandbox. No answer can be guessed. */
export class ModelDoctor {
  readonly #core: Core;
  readonly #loop: ModelLoop;
  #model = "";

  constructor(core: Core, loop: ModelLoop) {
    this.#core = core;
    this.#loop = loop;
  }

  async examine(check: Check): Promise<void> {
    if (!(await check("model", () => this.#find()))) return;
    await check("context", () => this.#window());
    await check("streaming", () => this.#streaming());
    await this.#core.interpreter.withScratchThread(DEFAULT_TENANT, async (thread) => {
      await this.#core.interpreter.attach(thread, []);
      if (!(await this.#rounds(check, { code: { thread } }))) return;
      await check("a linked file", () => this.#link({ code: { thread } }));
      if (this.#loop.settings.hasVision) await check("a chart", () => this.#chart({ code: { thread } }));
      await check("a citation", () => this.#citation());
    });
  }

  async #ask(text: string, tools: Tools = {}): Promise<Trial> {
    const trial = new Trial();
    const turns: LoopRequest["turns"] = [{ role: "user", content: [{ type: "text", text }] }];
    const request = { tenant: DEFAULT_TENANT, model: this.#model, instructions: "", turns, ...tools, isLive: true };
    const signal = AbortSignal.timeout(TRIAL_MINUTES * 60_000);
    for await (const event of this.#loop.run({ ...request, signal })) trial.events.push(event);
    return trial;
  }

  async #find(): Promise<string> {
    const { model, url = "", api } = this.#loop.settings;
    const names = model ? [model] : (await this.#loop.models()).map(({ id }) => id);
    if (names.length !== 1)
      throw new Error(`Name one with --model. The server has: ${names.slice(0, 20).join(", ") || "none"}.`);
    this.#model = names[0] ?? "";
    (await this.#ask("Say hello.")).answer();
    return `${this.#model} answers, with --model-api ${apiFor({ url, api })}`;
  }

  async #window(): Promise<string> {
    const told = (await this.#loop.server.toldWindow(this.#model))?.tokens;
    const tokens = await this.#loop.contextTokens(DEFAULT_TENANT, this.#model);
    const isGiven = tokens === this.#loop.settings.contextTokens;
    if (tokens !== told) {
      return `${tokens} tokens, ${isGiven ? "from --model-context" : "assumed: the server does not say. If it is less, set --model-context"}`;
    }
    if (tokens >= SMALL_WINDOW) return `${tokens} tokens, as the server says`;
    throw new Error(
      `The server gives the model only ${tokens} tokens, so it will soon forget. Raise that to 32768: ` +
        "OLLAMA_CONTEXT_LENGTH for Ollama, --ctx-size for llama.cpp, --max-model-len for vLLM.",
    );
  }

  async #streaming(): Promise<string> {
    const trial = await this.#ask("Count from 1 to 60 in words, on one line.");
    trial.answer();
    const pieces = trial.all("text_delta").length;
    if (pieces > 1) return `a reply came in ${pieces} pieces`;
    throw new Error(
      "The reply came in one piece, so clients will wait for all of it. Turn off buffering in any proxy before --model-url.",
    );
  }

  /** Returns whether tools work at all. */
  async #rounds(check: Check, tools: Tools): Promise<boolean> {
    const [a, b] = [randomInt(1e6, 1e7), randomInt(1e6, 1e7)];
    const trial = await this.#ask(`Use Python to work out ${a} * ${b}, and tell me the result.`, tools);
    const hasProduct = (text: string): boolean => text.replace(/\D/g, "").includes(`${a * b}`);
    const hasCalled = await check("a tool call", async () => {
      const calls = trial.all("call_done").map(({ call }) => call);
      if (calls.some((call) => call.type === "code" && hasProduct(logsOf(call.outputs)))) return "its code ran";
      throw calls.length > 0
        ? trial.lacks("Its code did not print the result", LARGER_MODEL)
        : trial.lacks("It ran no code", TOOL_FLAGS);
    });
    if (!hasCalled) return false;
    return check("a second round", async () => {
      if (hasProduct(trial.answer().text)) return "it read the output, and gave the result";
      throw trial.lacks("It did not give the result that its code printed", LARGER_MODEL);
    });
  }

  async #link(tools: Tools): Promise<string> {
    const trial = await this.#ask("Make a CSV file of the squares of 1 to 5 for me to download.", tools);
    const [link] = trial.answer().links;
    if (link) return link.text;
    throw trial.lacks("It linked no file that exists", LARGER_MODEL);
  }

  async #chart(tools: Tools): Promise<string> {
    const trial = await this.#ask("Plot the squares of 1 to 5, show the chart, and describe it.", tools);
    trial.answer();
    if (trial.all("code_output").some(({ piece }) => piece.type === "image")) return "the server accepts its charts";
    throw trial.lacks("It showed no chart", LARGER_MODEL);
  }

  async #citation(): Promise<string> {
    const number = `${randomInt(100, 1000)}`;
    const passages = [
      { fileId: "file-rules", filename: "rules.txt", text: "Visitors sign in at the front desk." },
      { fileId: "file-rooms", filename: "rooms.txt", text: `The archive is in room ${number}.` },
    ];
    const search = { notes: 'Files to search: "rules.txt", "rooms.txt"', search: async () => passages };
    const trial = await this.#ask("According to my files, which room is the archive in?", { search });
    const { text, citations } = trial.answer();
    if (!text.includes(number)) throw trial.lacks("It did not find the answer in the files", LARGER_MODEL);
    if (citations.some(({ source }) => source.fileId === "file-rooms")) return "it searched, and cited the right file";
    throw trial.lacks("It did not cite the passage", LARGER_MODEL);
  }
}
