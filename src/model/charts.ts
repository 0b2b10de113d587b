import { imagesOf } from "../interpreter/cells/step.js";
import type { ContentPart, Turn } from "./conversation.js";
import { type FittedTurn, IMAGE_TOKENS } from "./fitting.js";

const MAX_CHARTS = 4;
const CAPTION =
  "[Not from the user: this is what your code just displayed. Check it, and go on with the user's request.]";

function chartsOf(turn: Turn): string[] {
  if (turn.role !== "assistant") return [];
  return turn.calls.flatMap((call) => (call.type === "code" ? imagesOf(call.outputs) : []));
}

/** The newest images that cells have shown since the last question, in at most a third of `room`. */
export function chartsToShow(turns: Turn[], room: number): Set<string> {
  const current = turns.slice(turns.findLastIndex(({ role }) => role === "user") + 1).flatMap(chartsOf);
  const count = Math.min(MAX_CHARTS, Math.floor(room / 3 / IMAGE_TOKENS));
  return new Set(count > 0 ? current.slice(-count) : []);
}

/** Puts each chart in a user's turn after its call, since a tool's result cannot hold an image. */
export function withCharts(turns: FittedTurn[], charts: Set<string>): FittedTurn[] {
  return turns.flatMap((fitted) => {
    const shown = chartsOf(fitted.turn).filter((id) => charts.has(id));
    if (shown.length === 0) return [fitted];
    const images = shown.map((fileId): ContentPart => ({ type: "image_file", fileId }));
    const turn: Turn = { role: "user", content: [{ type: "text", text: CAPTION }, ...images] };
    return [fitted, { turn, results: [], tokens: shown.length * IMAGE_TOKENS }];
  });
}
