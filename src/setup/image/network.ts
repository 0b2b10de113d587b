import type { Engine } from "../../sandbox/docker/engine.js";
import { type EngineInfo, isRootless } from "../engine/fitness.js";

/** This machine, as the host of a URL or of a list of hosts. */
const LOOPBACK = /(?<=^|[\s/@])(?<![^:/]\/)(localhost|127(\.\d+){3}|\[::1\])(?=$|[\s/]|:\d*($|[\s/]))/gi;
const HOST_FROM_VM = "host.docker.internal";

/** How a build reaches the proxy and the package index that this machine uses. */
export interface BuildNetwork {
  mode: "host" | "default";
  /** A setting as the build must spell it. */
  translate(setting: string): string;
  /** Set where a build may not reach this machine's loopback at all. */
  obstacle?: string;
}

export function namesLoopback(setting: string): boolean {
  return setting.search(LOOPBACK) >= 0;
}

/**
 * The host's network where it can be had, since an engine without a bridge has no other way out. But "host" is the
 * engine's host, which may not be this machine. Source: Docker's pages on the host network driver, on Desktop's
 * networking, and on the limitations of rootless mode.
 */
export function buildNetworkOf({ address }: Pick<Engine, "address">, info: EngineInfo, platform: string): BuildNetwork {
  const isLocal = /^(unix|npipe):/.test(address) || namesLoopback(address);
  const remapsUsers = info.SecurityOptions?.includes("name=userns");
  const mode = remapsUsers ? "default" : "host";
  const asItIs = (obstacle?: string): BuildNetwork => ({ mode, translate: (setting) => setting, obstacle });
  if (!isLocal) return asItIs("The engine is at another address");
  if (platform !== "linux" || info.OperatingSystem === "Docker Desktop") {
    return { mode, translate: (setting) => setting.replace(LOOPBACK, HOST_FROM_VM) };
  }
  if (remapsUsers) return asItIs("An engine that remaps users keeps builds off the host's network");
  // Rootless Podman's "host" is the real one.
  if (isRootless(info) && info.product === "Docker") return asItIs("Rootless Docker has a network of its own");
  return asItIs();
}
