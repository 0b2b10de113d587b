import type { MiddlewareHandler } from "hono";
import { bodyLimit } from "hono/body-limit";
import { messageOf, ThreadboxError } from "../errors.js";
import { formatSize, MiB } from "../sizes.js";
import type { Env } from "./router.js";

/** Room for 1 MiB of text in which every character is escaped. */
const DEFAULT_MAX_BYTES = 7 * MiB;

/** Bounds a route's body and reads it as JSON, whatever type it claims: `curl -d` calls everything a form. */
export function jsonBody(maxSize = DEFAULT_MAX_BYTES): MiddlewareHandler<Env> {
  const refuse = (): never => {
    throw new ThreadboxError("too_large", `The request body is larger than the limit of ${formatSize(maxSize)}.`);
  };
  const limitUnannounced = bodyLimit({ maxSize, onError: refuse });
  return async (c, next) => {
    const read = async (): Promise<void> => {
      try {
        const text = await c.req.text();
        const value = text.trim() === "" ? {} : JSON.parse(text.replace(/^\ufeff/, ""));
        c.req.json = async () => value;
      } catch (cause) {
        throw new ThreadboxError("invalid_request", `The request body is not valid JSON: ${messageOf(cause)}`, {
          cause,
        });
      }
      if (c.req.header("content-type") !== "application/json")
        c.req.raw.headers.set("content-type", "application/json");
      await next();
    };
    const announced = c.req.header("content-length");
    if (announced === undefined) await limitUnannounced(c, read);
    else await (Number(announced) > maxSize ? refuse() : read());
  };
}
