import { explain, ThreadboxError } from "../errors.js";
import type { Files } from "../files/files.js";
import { requireKey } from "../http/auth.js";
import { describeError, errorResponse } from "../http/errors.js";
import { boundHeldBodies } from "../http/held-bodies.js";
import { createRouter, type Router } from "../http/router.js";
import type { Interpreter } from "../interpreter/interpreter.js";
import { executionRoutes } from "../protocols/executions/routes.js";
import { threadRoutes } from "../protocols/executions/thread-routes.js";
import { fileRoutes } from "../protocols/files/routes.js";
import { shuttingDown } from "../sandbox/pool.js";
import type { Store } from "../store/store.js";
import type { Keys } from "../tenants/keys.js";
import { VERSION } from "../version.js";
import type { Metrics } from "./metrics.js";

export interface AppOptions {
  keys: Keys;
  files: Files;
  interpreter: Interpreter;
  metrics: Metrics;
  /** The routes of the other protocols, with their full paths. Those under /v1 are behind the key. */
  protocols: Router[];
  store: Store;
  /** Whether the engine answers. */
  isHealthy(): Promise<boolean>;
  isStopping(): boolean;
  onError(error: unknown): void;
}

export function createApp(options: AppOptions): Router {
  const app = createRouter();
  const withKey = requireKey(options.keys);

  app.onError((error, c) => {
    if (describeError(error).status >= 500) options.onError(error);
    return errorResponse(c, error);
  });
  app.notFound((c) => errorResponse(c, new ThreadboxError("not_found", `No route ${c.req.method} ${c.req.path}.`)));

  app.use(boundHeldBodies());

  const checkEngine = async (): Promise<void> => {
    if (!(await options.isHealthy())) throw new ThreadboxError("unavailable", "The Docker engine does not answer.");
  };
  app.get("/healthz", async (c) => {
    await checkEngine();
    return c.json({ status: "ok" });
  });
  app.get("/readyz", async (c) => {
    if (options.isStopping()) return errorResponse(c, shuttingDown());
    await checkEngine();
    await options.store.checkRoom().catch((cause) => {
      const message = explain(cause)?.message ?? "The data folder cannot be written to.";
      throw new ThreadboxError("unavailable", message, { cause });
    });
    return c.json({ status: "ok" });
  });
  app.get("/metrics", withKey, async (c) => {
    const { registry } = options.metrics;
    return c.body(await registry.metrics(), 200, { "content-type": registry.contentType });
  });

  app.use("/v1/*", withKey);
  for (const routes of options.protocols) app.route("/", routes);
  app.route("/v1", fileRoutes(options));
  app.route("/v1", executionRoutes(options));
  app.route("/v1", threadRoutes(options));

  app.openAPIRegistry.registerComponent("securitySchemes", "key", { type: "http", scheme: "bearer" });
  let document: object | undefined;
  app.get("/openapi.json", (c) => {
    const info = { title: "threadbox", version: VERSION };
    document ??= app.getOpenAPI31Document({ openapi: "3.1.0", info, security: [{ key: [] }] });
    return c.json(document);
  });
  return app;
}
