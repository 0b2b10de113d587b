// Replicas talk in JSON over one WebSocket each way, so what one asks of another arrives in order.
import { type ErrorCode, explain, ThreadboxError } from "../errors.js";

export const REPLICAS_PATH = "/replicas";

export type Question = { id: number; name: string; input: unknown } | { id: number; cancel: true };

type Failure = { code: ErrorCode; message: string; param: string | null };

/** A failure of null is a bug, whose message stays in the log of the replica that met it. */
export type Answer = { id: number } & ({ event: unknown } | { result?: unknown } | { failure: Failure | null });

/** What goes with a question, on the side that asks and on the side that answers. */
export interface Call<Event> {
  /** Asks the work to stop. Its answer still comes. */
  signal?: AbortSignal;
  onEvent?(event: Event): void;
}

/** The other replica did not answer. What was asked of it may have been done all the same. */
export class Unreachable extends Error {}

export function failureOf(error: unknown): Failure | null {
  const known = explain(error);
  return known ? { code: known.code, message: known.message, param: known.param } : null;
}

export function errorOf(failure: Failure | null, url: string): Error {
  if (!failure) return new Error(`The replica at ${url} failed. Its log has the cause.`);
  return new ThreadboxError(failure.code, failure.message, { param: failure.param ?? undefined });
}
