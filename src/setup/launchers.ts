import { ThreadboxError } from "../errors.js";
import { DockerLauncher, type DockerLauncherOptions } from "../sandbox/docker/launcher.js";
import type { PodLauncherOptions } from "../sandbox/kubernetes/launcher.js";
import type { EngineName, Launcher, Owner } from "../sandbox/launcher.js";
import type { Host } from "./host.js";
import type { ClusterFlags } from "./kubernetes.js";
import { setUp } from "./set-up.js";

/** The cluster bounds them too. This is about what one node takes. */
const MAX_PODS = 100;

export type Adjustments = Pick<DockerLauncherOptions, "adjust"> & Pick<PodLauncherOptions, "adjustPod">;
export type EngineFlags = ClusterFlags & { engine?: EngineName; cpus: number; memory: number };

export interface PreparedEngine {
  /** The default of --max-sandboxes. */
  maxSandboxes: number;
  launcherFor(owner: Owner): Launcher;
}

/** Makes ready the engine that the flags name. */
export async function prepareEngine(host: Host, flags: EngineFlags, given: Adjustments): Promise<PreparedEngine> {
  if (flags.engine === "kubernetes") {
    // Its client library takes a second to load.
    const { prepareCluster } = await import("./kubernetes.js");
    return { maxSandboxes: MAX_PODS, launcherFor: await prepareCluster(host, flags, given.adjustPod) };
  }
  if (flags.podSettings || flags.probeAddress) {
    throw new ThreadboxError("invalid_request", "--pod-settings and --probe-address need --engine kubernetes.");
  }
  const installation = await setUp(host, flags);
  return {
    // Few sandboxes are ever near their limit at the same time, so each is counted at half of it.
    maxSandboxes: Math.max(Math.floor((2 * installation.info.MemTotal) / flags.memory), 1),
    launcherFor: (owner) =>
      new DockerLauncher({ ...installation, owner, runtime: flags.runtime, adjust: given.adjust }),
  };
}
