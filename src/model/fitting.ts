import { takingTurns } from "../next-turn.js";
import { MiB } from "../sizes.js";
import type { Turn } from "./conversation.js";
import { resultOf, writeCall } from "./tools.js";

/** Every model has a tokenizer of its own. Few need more than a token for three bytes, in any language. */
const BYTES_PER_TOKEN = 3;
const MESSAGE_TOKENS = 8;
export const IMAGE_TOKENS = 1000;
/** A cell may print a megabyte, and a model needs only the start and the end of that. */
const MAX_LOG_TOKENS = 8000;
const MIN_RESULT_TOKENS = 64;
const CUT = "\n[… cut to fit …]\n";

export function estimateTokens(text: string): number {
  return Math.ceil(Buffer.byteLength(text) / BYTES_PER_TOKEN);
}

/** As Qwen, Gemma and Mistral count: each digit is a token, and so is the mark after a number. */
export function estimateDigitTokens(text: string): number {
  if (text.length > MiB) return text.length;
  const words = text.replace(/\d+\D?/g, "");
  return estimateTokens(words) + text.length - words.length;
}

export type Estimate = typeof estimateTokens;

/** The start and the end of a text that is longer than `tokens`. */
export function clip(text: string, tokens: number): string {
  if (text.length <= tokens * BYTES_PER_TOKEN && estimateTokens(text) <= tokens) return text;
  const half = Math.max(Math.floor((tokens * BYTES_PER_TOKEN - Buffer.byteLength(CUT)) / 2), 0);
  const start = Buffer.from(text.slice(0, half)).toString("utf8", 0, half);
  const tail = Buffer.from(text.slice(Math.max(text.length - half, 0)));
  return start.replace(/\ufffd$/, "") + CUT + tail.toString("utf8", tail.length - half).replace(/^\ufffd{1,3}/, "");
}

/** A turn as the model will see it. `results` go with its calls, in order. */
export interface FittedTurn {
  turn: Turn;
  results: string[];
  tokens: number;
}

function measure(turn: Turn, estimate: Estimate, resultTokens = Number.POSITIVE_INFINITY): FittedTurn {
  if (turn.role !== "assistant") {
    const sizes = turn.content.map((part) => (part.type === "text" ? estimate(part.text) : IMAGE_TOKENS));
    return { turn, results: [], tokens: sizes.reduce((sum, size) => sum + size, MESSAGE_TOKENS) };
  }
  const results = turn.calls.map((call) =>
    clip(resultOf(call), call.type === "code" ? Math.min(resultTokens, MAX_LOG_TOKENS) : resultTokens),
  );
  const texts = [turn.text, ...turn.calls.map((call) => writeCall(call).arguments), ...results];
  const reasoning = turn.state ? estimateTokens(JSON.stringify(turn.state)) : 0;
  return { turn, results, tokens: texts.reduce((sum, text) => sum + estimate(text) + MESSAGE_TOKENS, reasoning) };
}

export function tokensOf(turn: Turn): number {
  return measure(turn, estimateTokens).tokens;
}

export function withoutState(turn: Turn): Turn {
  return turn.role === "assistant" && turn.state ? { ...turn, state: undefined } : turn;
}

/** The turn with its results cut until it is within `room`. Its reasoning goes only if that is not enough. */
async function squeeze(turn: Turn, room: number, estimate: Estimate): Promise<FittedTurn | undefined> {
  const giveWay = takingTurns();
  let fitted = measure(turn, estimate);
  if (turn.role !== "assistant") return fitted;
  for (let limit = room; fitted.tokens > room && limit >= MIN_RESULT_TOKENS; limit = Math.floor(limit * 0.8)) {
    await giveWay();
    fitted = measure(turn, estimate, limit);
  }
  if (fitted.tokens <= room) return fitted;
  return turn.state && squeeze(withoutState(turn), room, estimate);
}

/**
 * The newest turns that fit in `budget` tokens. The last user message and the last turn always stay;
 * when those two cannot fit, the answer is undefined.
 */
export async function fitTurns(
  turns: Turn[],
  budget: number,
  estimate = estimateTokens,
): Promise<FittedTurn[] | undefined> {
  const giveWay = takingTurns();
  const question = turns.findLastIndex(({ role }) => role === "user");
  const kept = new Map<number, FittedTurn>();
  let room = budget;
  const keep = (index: number, fitted: FittedTurn | undefined): boolean => {
    if (!fitted || fitted.tokens > room) return false;
    kept.set(index, fitted);
    room -= fitted.tokens;
    return true;
  };
  for (const index of new Set([question, turns.length - 1])) {
    const turn = turns[index];
    if (turn && !keep(index, await squeeze(turn, room, estimate))) return undefined;
  }
  for (const [index, turn] of [...turns.entries()].reverse()) {
    await giveWay();
    if (!kept.has(index) && !keep(index, measure(withoutState(turn), estimate))) break;
  }
  // Reasoning is worth less than any turn, so it gets what room is left, the newest first.
  for (const [index, bare] of [...kept].sort(([a], [b]) => b - a)) {
    const turn = turns[index];
    if (!turn || turn === bare.turn) continue;
    await giveWay();
    room += bare.tokens;
    if (!keep(index, measure(turn, estimate))) keep(index, bare);
  }
  const fitted = [...kept].sort(([a], [b]) => a - b).map(([, turn]) => turn);
  // Many chat templates refuse a conversation that opens with an answer.
  const opening = fitted.findIndex(({ turn }) => turn.role !== "assistant");
  return budget < 0 ? undefined : fitted.slice(kept.size < turns.length ? Math.max(opening, 0) : 0);
}

/** Whether no turn has to be left out. */
export async function fitsWhole(turns: Turn[], budget: number): Promise<boolean> {
  return (await fitTurns(turns, budget))?.length === turns.length;
}
