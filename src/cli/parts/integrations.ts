import type { Command } from "commander";
import { createRouter } from "../../http/router.js";
import type { Core } from "../core.js";
import type { Part } from "./part.js";

export type IntegrationFlags = object;

export function addIntegrationFlags(_command: Command): void {}

export async function openIntegrations(_core: Core, _flags: IntegrationFlags): Promise<Part> {
  return { routes: createRouter() };
}
