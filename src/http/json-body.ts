import { StringDecoder } from "node:string_decoder";
import type { Context, MiddlewareHandler } from "hono";
import { messageOf, ThreadboxError } from "../errors.js";
import { nextTurn } from "../next-turn.js";
import { MiB } from "../sizes.js";
import { announcedBytes, heldPieces, LARGE_BYTES } from "./held-bodies.js";
import { checkValueCount } from "./json-size.js";
import type { Env } from "./router.js";

/** Room for 1 MiB of text in which every character is escaped. */
const DEFAULT_MAX_BYTES = 7 * MiB;

function invalid(cause: unknown): ThreadboxError {
  return new ThreadboxError("invalid_request", `The request body is not valid JSON: ${messageOf(cause)}`, { cause });
}

/** Hono's own would keep the text for as long as the request waits, and decode a large one all at once. */
async function readText(c: Context<Env>, maxSize: number): Promise<string> {
  if (announcedBytes(c) <= Math.min(LARGE_BYTES, maxSize)) return c.req.raw.text();
  const decoder = new StringDecoder();
  let text = "";
  for await (const piece of heldPieces(c, maxSize)) text += decoder.write(piece);
  return text + decoder.end();
}

async function readJson(c: Context<Env>, maxSize: number): Promise<unknown> {
  try {
    const text = await readText(c, maxSize);
    const pause = (): unknown => text.length > LARGE_BYTES && nextTurn();
    c.set("bodyBytes", text.length);
    await pause();
    checkValueCount(text);
    await pause();
    const value = text.trim() === "" ? {} : JSON.parse(text.replace(/^\ufeff+/, ""));
    await pause();
    return value;
  } catch (cause) {
    throw cause instanceof ThreadboxError ? cause : invalid(cause);
  }
}

/** Bounds a route's body and reads it as JSON, whatever type it claims: `curl -d` calls everything a form. */
export function jsonBody(maxSize = DEFAULT_MAX_BYTES): MiddlewareHandler<Env> {
  return async (c, next) => {
    const value = await readJson(c, maxSize);
    c.req.json = async () => value as never;
    if (c.req.header("content-type") !== "application/json") c.req.raw.headers.set("content-type", "application/json");
    await next();
  };
}
