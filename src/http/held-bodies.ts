import { finished } from "node:stream";
import type { Context, MiddlewareHandler } from "hono";
import { ThreadboxError } from "../errors.js";
import { takingTurns } from "../next-turn.js";
import { formatSize, KiB, MiB } from "../sizes.js";
import type { Env } from "./router.js";

const MAX_TENANT_BYTES = 256 * MiB;

/** Past this, a body is counted, and other requests get a turn between the stages of reading it. */
export const LARGE_BYTES = 64 * KiB;

/**
 * A body stays in memory until its reply has ended, and that may wait for a thread or a model. This bounds what one
 * tenant's bodies take together. Read one into memory with `heldPieces`.
 */
export function boundHeldBodies(): MiddlewareHandler<Env> {
  const held = new Map<string, number>();
  return async (c, next) => {
    let own = 0;
    const add = (bytes: number): void => {
      own += bytes;
      held.set(c.var.tenant, (held.get(c.var.tenant) ?? 0) + bytes);
    };
    c.set("holdBytes", (bytes) => {
      if ((held.get(c.var.tenant) ?? 0) + bytes <= MAX_TENANT_BYTES) return add(bytes);
      const message = `This tenant has ${formatSize(MAX_TENANT_BYTES)} of large requests under way. Try again shortly.`;
      throw new ThreadboxError("overloaded", message);
    });
    try {
      await next();
    } finally {
      const release = (): void => add(-own);
      if (own > 0 && c.env?.outgoing) finished(c.env.outgoing, release);
      else if (own > 0) release();
    }
  };
}

function tooLarge(maxSize: number): ThreadboxError {
  return new ThreadboxError("too_large", `The request body is larger than the limit of ${formatSize(maxSize)}.`);
}

/** NaN for a body of unknown length. */
export function announcedBytes(c: Context<Env>): number {
  return Number(c.req.header("content-length") ?? Number.NaN);
}

export async function* heldPieces(c: Context<Env>, maxSize: number): AsyncGenerator<Uint8Array> {
  let [bytes, held] = [0, announcedBytes(c) || 0];
  if (held > maxSize) throw tooLarge(maxSize);
  // All at once where that is known, or requests that come together would each be refused halfway.
  if (held > LARGE_BYTES) c.var.holdBytes(held);
  const giveWay = takingTurns();
  // Cancelling the stream would close the connection before the refusal is sent.
  for await (const piece of c.req.raw.body?.values({ preventCancel: true }) ?? []) {
    bytes += piece.length;
    if (bytes > maxSize) throw tooLarge(maxSize);
    if (bytes > Math.max(held, LARGE_BYTES)) {
      c.var.holdBytes(bytes - held);
      held = bytes;
    }
    yield piece;
    await giveWay();
  }
}
