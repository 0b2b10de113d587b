import { createPublicKey, type KeyObject } from "node:crypto";
import { readFileSync } from "node:fs";
import type { Command } from "commander";
import { messageOf, ThreadboxError } from "../../errors.js";
import { containerFileRoutes } from "../../http/containers/file-routes.js";
import { containerRoutes } from "../../http/containers/routes.js";
import { librechatRoutes } from "../../http/librechat/routes.js";
import { mcpRoutes } from "../../http/mcp/routes.js";
import { createRouter } from "../../http/router.js";
import { ContainerFiles } from "../../interpreter/containers/container-files.js";
import { Containers } from "../../interpreter/containers/containers.js";
import { Executor } from "../../interpreter/librechat/executor.js";
import { Storage } from "../../interpreter/librechat/storage.js";
import { DEFAULT_TENANT } from "../../store/keys.js";
import type { Core } from "../core.js";
import { flag } from "../flags.js";
import { keepUp } from "../upkeep.js";
import type { Part } from "./part.js";

export interface IntegrationFlags {
  librechatPublicKey?: string;
  librechatTenant: string;
}

export interface IntegrationsPart extends Part {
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

export async function openIntegrations(core: Core, flags: IntegrationFlags): Promise<IntegrationsPart> {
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
