import type { Command } from "commander";
import { createRouter } from "../../http/router.js";
import type { Core } from "../core.js";
import type { Part } from "./part.js";

export type AssistantsFlags = object;

export function addAssistantsFlags(_command: Command): void {}

export async function openAssistants(_core: Core, _flags: AssistantsFlags, _parts: { retrieval: Part }): Promise<Part> {
  return { routes: createRouter() };
}
