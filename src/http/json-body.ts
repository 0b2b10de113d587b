import type { Context, MiddlewareHandler } from "hono";
import { bodyLimit } from "hono/body-limit";
import { messageOf, ThreadboxError } from "../errors.js";
import { nextTurn } from "../next-turn.js";
import { formatSize, KiB, MiB } from "../sizes.js";
import { checkValueCount } from "./json-size.js";
import type { Env } from "./router.js";

/** Room for 1 MiB of text in which every character is escaped. */
const DEFAULT_MAX_BYTES = 7 * MiB;

/** Past this, other requests get a turn between the stages of reading a body. */
const LARGE_BYTES = 64 * KiB;

function invalid(cause: unknown): ThreadboxError {
  return new ThreadboxError("invalid_request", `The request body is not valid JSON: ${messageOf(cause)}`, { cause });
}

async function readJson(c: Context<Env>): Promise<unknown> {
  try {
    // Hono's own would keep the text for as long as the request waits.
    const text = await c.req.raw.text();
    const pause = (): unknown => text.length > LARGE_BYTES && nextTurn();
    c.set("bodyBytes", text.length);
    await pause();
    checkValueCount(text);
    await pause();
    const value = text.trim() === "" ? {} : JSON.parse(text.replace(/^\ufeff/, ""));
    await pause();
    return value;
  } catch (cause) {
    throw cause instanceof ThreadboxError ? cause : invalid(cause);
  }
}

/** Bounds a route's body and reads it as JSON, whatever type it claims: `curl -d` calls everything a form. */
export function jsonBody(maxSize = DEFAULT_MAX_BYTES): MiddlewareHandler<Env> {
  const refuse = (): never => {
    throw new ThreadboxError("too_large", `The request body is larger than the limit of ${formatSize(maxSize)}.`);
  };
  const limitUnannounced = bodyLimit({ maxSize, onError: refuse });
  return async (c, next) => {
    const read = async (): Promise<void> => {
      const value = await readJson(c);
      c.req.json = async () => value as never;
      if (c.req.header("content-type") !== "application/json")
        c.req.raw.headers.set("content-type", "application/json");
      await next();
    };
    const announced = c.req.header("content-length");
    if (announced === undefined) await limitUnannounced(c, read);
    else await (Number(announced) > maxSize ? refuse() : read());
  };
}
