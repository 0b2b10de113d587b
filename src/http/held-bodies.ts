import { finished } from "node:stream";
import type { MiddlewareHandler } from "hono";
import { ThreadboxError } from "../errors.js";
import { formatSize, MiB } from "../sizes.js";
import type { Env } from "./router.js";

const MAX_TENANT_BYTES = 256 * MiB;

/**
 * A body stays in memory until its reply has ended, and that may wait for a thread or a model. This bounds what one
 * tenant's bodies take together. Whoever reads one into memory calls `holdBytes` first.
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
