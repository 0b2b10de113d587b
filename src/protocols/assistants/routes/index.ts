import { createRouter, type Router } from "../../../http/router.js";
import { assistantRoutes } from "./assistants.js";
import { fileRoutes } from "./files.js";
import { modelRoutes } from "./models.js";
import type { AssistantsParts } from "./operation.js";
import { runRoutes } from "./runs.js";
import { threadRoutes } from "./threads.js";

/** The Assistants API in both dialects, with full paths. */
export function assistantsApi(parts: AssistantsParts): Router {
  const router = createRouter().route("/v1", modelRoutes(parts.model));
  // Runs come before threads, or POST /threads/runs would be taken for a change to a thread.
  for (const routes of [assistantRoutes, runRoutes, threadRoutes, fileRoutes]) router.route("/v1", routes(parts));
  return router;
}
