import type { Command } from "commander";
import { containerFileRoutes } from "../../http/containers/file-routes.js";
import { containerRoutes } from "../../http/containers/routes.js";
import { createRouter } from "../../http/router.js";
import { ContainerFiles } from "../../interpreter/containers/container-files.js";
import { Containers } from "../../interpreter/containers/containers.js";
import type { Core } from "../core.js";
import { keepUp } from "../upkeep.js";
import type { Part } from "./part.js";

export type IntegrationFlags = object;

export interface IntegrationsPart extends Part {
  containers: Containers;
  containerFiles: ContainerFiles;
}

export function addIntegrationFlags(_command: Command): void {}

export async function openIntegrations(core: Core, _flags: IntegrationFlags): Promise<IntegrationsPart> {
  const containers = new Containers(core);
  const containerFiles = new ContainerFiles(core);
  const routes = createRouter();
  routes.route("/v1", containerRoutes({ containers }));
  routes.route("/v1", containerFileRoutes({ files: core.files, containers, containerFiles }));
  const close = await keepUp([() => containers.sweep()], core.onError);
  return { routes, containers, containerFiles, close };
}
