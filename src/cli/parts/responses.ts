import { createRouter } from "../../http/router.js";
import type { Core } from "../core.js";
import type { Part } from "./part.js";

export async function openResponses(
  _core: Core,
  _flags: object,
  _parts: { retrieval: Part; assistants: Part; integrations: Part },
): Promise<Part> {
  return { routes: createRouter() };
}
