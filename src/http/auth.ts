import type { MiddlewareHandler } from "hono";
import { ThreadboxError } from "../errors.js";
import type { Keys } from "../tenants/keys.js";
import type { Env } from "./router.js";

/** Sets the request's tenant from its bearer key. */
export function requireKey(keys: Keys): MiddlewareHandler<Env> {
  return async (c, next) => {
    const key = /^Bearer +(\S+)$/i.exec(c.req.header("authorization") ?? "")?.[1];
    if (!key) throw new ThreadboxError("invalid_api_key", "No API key. Send it as `Authorization: Bearer <key>`.");
    const tenant = await keys.tenantOf(key);
    if (!tenant) throw new ThreadboxError("invalid_api_key", "Incorrect API key. `threadbox keys create` makes one.");
    c.set("tenant", tenant);
    await next();
  };
}
