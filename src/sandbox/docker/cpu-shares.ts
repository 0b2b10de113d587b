import { bounded } from "./container.js";
import type { Engine, EngineKind } from "./engine.js";

/** A sandbox that is warming up for the pool gives way to those that run cells. */
export const WARMING_CPU_SHARES = 128;
const V1_DEFAULT = 1024;
/** What gives cgroup v2's default weight of 100, where shares are mapped by 1 + (shares - 2) * 9999 / 262142. */
const LINEAR_DEFAULT = 2600;
/**
 * From these versions on, 1024 shares give the default weight. Source: the Kubernetes blog, "New Conversion from
 * cgroup v1 CPU Shares to v2 CPU Weight".
 */
const KEEPS_DEFAULT_SINCE: Record<string, string> = { runc: "1.3.2", crun: "1.23" };
/** An older Podman has no Docker call to update a container. Source: containers/podman#22322. */
const PODMAN_UPDATES_SINCE = "5.1";

function isBefore(version: string, other: string): boolean {
  return version.localeCompare(other, "en", { numeric: true }) < 0;
}

/** Undefined for a runtime whose mapping is not known. `components` are those of the engine's `/version`. */
export function defaultSharesOnV2(components: { Name: string; Version: string }[]): number | undefined {
  for (const { Name, Version } of components) {
    // Podman's name for it is "OCI Runtime (crun)".
    const since = KEEPS_DEFAULT_SINCE[/(\w+)\)?$/.exec(Name)?.[1] ?? ""];
    const version = /\d+(\.\d+)+/.exec(Version)?.[0];
    if (since && version) return isBefore(version, since) ? LINEAR_DEFAULT : V1_DEFAULT;
  }
  return undefined;
}

/**
 * The shares that equal those of a container which asked for none, as no update can take a setting back.
 * Undefined where a container could not be given them later.
 */
export async function defaultCpuShares(
  { docker }: Engine,
  { product, ServerVersion, CgroupVersion, DefaultRuntime }: EngineKind,
  runtime = DefaultRuntime,
): Promise<number | undefined> {
  if (product === "Podman" && isBefore(ServerVersion, PODMAN_UPDATES_SINCE)) return undefined;
  if (CgroupVersion !== "2") return V1_DEFAULT;
  // The engine tells the version of its default runtime only.
  if (runtime !== DefaultRuntime) return undefined;
  const version: (options: object) => ReturnType<typeof docker.version> = docker.version.bind(docker);
  return defaultSharesOnV2((await version(bounded({}))).Components ?? []);
}
