import type { Turn } from "./conversation.js";
import { resultOf, writeCall } from "./tools.js";

/** Every model has a tokenizer of its own. Few need more than a token for three bytes, in any language. */
const BYTES_PER_TOKEN = 3;
const MESSAGE_TOKENS = 8;
const IMAGE_TOKENS = 1000;
/** A cell may print a megabyte, and a model needs only the start and the end of that. */
const MAX_LOG_TOKENS = 8000;
const MIN_RESULT_TOKENS = 64;
const CUT = "\n[… cut to fit …]\n";

export function estimateTokens(text: string): number {
  return Math.ceil(Buffer.byteLength(text) / BYTES_PER_TOKEN);
}

/** The start and the end of a text that is longer than `tokens`. */
export function clip(text: string, tokens: number): string {
  if (estimateTokens(text) <= tokens) return text;
  const bytes = Buffer.from(text);
  const half = Math.max(Math.floor((tokens * BYTES_PER_TOKEN - Buffer.byteLength(CUT)) / 2), 0);
  const start = bytes.toString("utf8", 0, half).replace(/\ufffd$/, "");
  return start + CUT + bytes.toString("utf8", bytes.length - half).replace(/^\ufffd{1,3}/, "");
}

/** A turn as the model will see it. `results` go with its calls, in order. */
export interface FittedTurn {
  turn: Turn;
  results: string[];
  tokens: number;
}

function measure(turn: Turn, resultTokens = Number.POSITIVE_INFINITY): FittedTurn {
  if (turn.role !== "assistant") {
    const sizes = turn.content.map((part) => (part.type === "text" ? estimateTokens(part.text) : IMAGE_TOKENS));
    return { turn, results: [], tokens: sizes.reduce((sum, size) => sum + size, MESSAGE_TOKENS) };
  }
  const results = turn.calls.map((call) =>
    clip(resultOf(call), call.type === "code" ? Math.min(resultTokens, MAX_LOG_TOKENS) : resultTokens),
  );
  const texts = [turn.text, ...turn.calls.map((call) => writeCall(call).arguments), ...results];
  return { turn, results, tokens: texts.reduce((sum, text) => sum + estimateTokens(text) + MESSAGE_TOKENS, 0) };
}

export function tokensOf(turn: Turn): number {
  return measure(turn).tokens;
}

/** The turn with its results cut until it is within `room`. */
function squeeze(turn: Turn, room: number): FittedTurn | undefined {
  let fitted = measure(turn);
  for (let limit = room; fitted.tokens > room && limit >= MIN_RESULT_TOKENS; limit = Math.floor(limit * 0.8)) {
    fitted = measure(turn, limit);
  }
  return fitted.tokens <= room ? fitted : undefined;
}

/**
 * The newest turns that fit in `budget` tokens. The last user message and the last turn always stay;
 * when those two cannot fit, the answer is undefined.
 */
export function fitTurns(turns: Turn[], budget: number): FittedTurn[] | undefined {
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
    if (turn && !keep(index, squeeze(turn, room))) return undefined;
  }
  for (const [index, turn] of [...turns.entries()].reverse()) {
    if (!kept.has(index) && !keep(index, measure(turn))) break;
  }
  const fitted = [...kept].sort(([a], [b]) => a - b).map(([, turn]) => turn);
  // Many chat templates refuse a conversation that opens with an answer.
  const opening = fitted.findIndex(({ turn }) => turn.role !== "assistant");
  return budget < 0 ? undefined : fitted.slice(kept.size < turns.length ? Math.max(opening, 0) : 0);
}
