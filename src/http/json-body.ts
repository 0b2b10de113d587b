import { StringDecoder } from "node:string_decoder";
import type { Context, MiddlewareHandler } from "hono";
import { messageOf, ThreadboxError } from "../errors.js";
import { nextTurn, takingTurns } from "../next-turn.js";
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

function tooLarge(maxSize: number): ThreadboxError {
  return new ThreadboxError("too_large", `The request body is larger than the limit of ${formatSize(maxSize)}.`);
}

/** Hono's own would keep the text for as long as the request waits, and decode a large one all at once. */
async function readText(c: Context<Env>, maxSize: number): Promise<string> {
  const request = c.req.raw;
  const announced = Number(request.headers.get("content-length") ?? Number.NaN);
  if (announced > maxSize) throw tooLarge(maxSize);
  if (announced <= LARGE_BYTES) return request.text();
  const [decoder, giveWay] = [new StringDecoder(), takingTurns()];
  let [text, bytes, held] = ["", 0, announced || 0];
  // All at once where that is known, or requests that come together would each be refused halfway.
  if (held > 0) c.var.holdBytes(held);
  // Cancelling the stream would close the connection before the refusal is sent.
  for await (const chunk of request.body?.values({ preventCancel: true }) ?? []) {
    bytes += chunk.length;
    if (bytes > maxSize) throw tooLarge(maxSize);
    if (bytes > Math.max(held, LARGE_BYTES)) {
      c.var.holdBytes(bytes - held);
      held = bytes;
    }
    text += decoder.write(chunk);
    await giveWay();
  }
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
