import type { Command } from "commander";
import { createRouter } from "../../http/router.js";
import type { Core } from "../core.js";
import type { Part } from "./part.js";

export type RetrievalFlags = object;

export function addRetrievalFlags(_command: Command): void {}

export async function openRetrieval(_core: Core, _flags: RetrievalFlags): Promise<Part> {
  return { routes: createRouter() };
}
