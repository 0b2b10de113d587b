import { createPublicKey, type KeyObject } from "node:crypto";
import { readFileSync } from "node:fs";
import type { Command } from "commander";
import { messageOf, ThreadboxError } from "../../errors.js";
import { createRouter } from "../../http/router.js";
import { ContainerFiles } from "../../protocols/containers/container-files.js";
import { Containers } from "../../protocols/containers/containers.js";
import { containerFileRoutes } from "../../protocols/containers/file-routes.js";
import { containerRoutes } from "../../protocols/containers/routes.js";
import { Executor } from "../../protocols/librechat/executor.js";
import { librechatRoutes } from "../../protocols/librechat/routes.js";
import { Storage } from "../../protocols/librechat/storage.js";
import { mcpRoutes } from "../../protocols/mcp/routes.js";
import { DEFAULT_TENANT } from "../../tenants/keys.js";
import { keepUp } from "../chores.js";
import type { Core } from "../core.js";
import { flag } from "../flags.js";
import type { Feature } from "./feature.js";

export interface IntegrationFlags {
  librechatPublicKey?: string;
  librechatTenant: string;
}

export interface IntegrationsFeature extends Feature {
  containers: Containers;
  containerFiles: ContainerFiles;
}

export function addIntegrationFlags(command: Command): void {
  command
    .addOption(
      flag("--librechat-public-key <file>", "accept the tokens that LibreChat signs with this key's private half"),
    )
    .addOption(flag("--librechat-tenant <name>", "the tenant that those tokens stand for").default(DEFAULT_TENANT));
}

function readPublicKey(path: string): KeyObject {
  try {
    const key = createPublicKey(readFileSync(path));
    if (key.asymmetricKeyType === "ed25519" || key.asymmetricKeyType === "rsa") return key;
    throw new Error(`its type is ${key.asymmetricKeyType}`);
  } catch (cause) {
    const message = `--librechat-public-key takes a PEM file with an Ed25519 or RSA key. ${path}: ${messageOf(cause)}`;
    throw new ThreadboxError("invalid_request", message, { cause });
  }
}

export async function openIntegrations(core: Core, flags: IntegrationFlags): Promise<IntegrationsFeature> {
  const containers = new Containers(core);
  const containerFiles = new ContainerFiles(core);
  const storage = new Storage(core);
  const executor = new Executor({ ...core, storage });
  const { librechatPublicKey: keyFile, librechatTenant: tenant } = flags;
  const jwt = keyFile ? { publicKey: readPublicKey(keyFile), tenant } : undefined;
  const routes = createRouter();
  routes.route("/v1", containerRoutes({ containers }));
  routes.route("/v1", containerFileRoutes({ files: core.files, containers, containerFiles }));
  routes.route("/librechat", librechatRoutes({ ...core, storage, executor, jwt }));
  routes.route("/", mcpRoutes(core));
  const close = await keepUp([() => containers.sweep()], core.onError);
  return { routes, containers, containerFiles, close };
}
