import { z } from "zod";
import type { Turn, TurnState } from "./conversation.js";
import { withoutState } from "./fitting.js";
import { JsonSchema } from "./json-schema.js";
import type { Echo } from "./servers/echo.js";
import type { Reply } from "./servers/reply.js";

const State = z.object({ origin: z.string(), echo: JsonSchema, calls: z.record(z.string(), JsonSchema) });

const hasFields = (echo: Echo = {}): boolean => Object.keys(echo).length > 0;

/** What has to go back with a reply whose calls were given `ids`. */
export function stateOf(origin: string, { echo, calls }: Reply, ids: string[]): TurnState | undefined {
  const ofCalls = ids.map((id, at) => [id, calls[at]?.echo] as const).filter(([, one]) => hasFields(one));
  return hasFields(echo) || ofCalls.length > 0 ? { origin, echo, calls: Object.fromEntries(ofCalls) } : undefined;
}

export function readState(state: TurnState | undefined): { echo: Echo; calls: Map<string, Echo> } {
  const { echo = {}, calls = {} } = (state && State.safeParse(state).data) ?? {};
  return { echo, calls: new Map(Object.entries(calls)) };
}

/** The turns with only the state that this model made, and with `isCurrentOnly` only that since the last question. */
export function withOwnState(turns: Turn[], origin: string, isCurrentOnly: boolean): Turn[] {
  const from = isCurrentOnly ? turns.findLastIndex(({ role }) => role === "user") : 0;
  const isOwn = (turn: Turn): boolean =>
    turn.role === "assistant" && turn.state?.origin === origin && State.safeParse(turn.state).success;
  return turns.map((turn, at) => (at >= from && isOwn(turn) ? turn : withoutState(turn)));
}
