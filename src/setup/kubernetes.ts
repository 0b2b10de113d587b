import { isIP } from "node:net";
import { messageOf, ThreadboxError } from "../errors.js";
import { addressToward, isWildcard } from "../replicas/address.js";
import { Cluster } from "../sandbox/kubernetes/cluster.js";
import { PodLauncher, type PodLauncherOptions } from "../sandbox/kubernetes/launcher.js";
import { parsePodSettings } from "../sandbox/kubernetes/pod-settings.js";
import type { Launcher, ListenerAddress, Owner } from "../sandbox/launcher.js";
import type { Host } from "./host.js";
import { agentVersion, isEdition } from "./image/build.js";
import { checkImageName } from "./image/names.js";

export interface ClusterFlags {
  namespace?: string;
  image?: string;
  runtime?: string;
  podSettings?: string;
  probeAddress?: string;
}

/** What the service does in the sandboxes' namespace. Before Kubernetes 1.35 an exec over a WebSocket is a `get`. */
const PERMISSIONS = [
  ...["create", "get", "list", "watch", "delete"].map((verb) => ({ verb, resource: "pods" })),
  ...["create", "get"].map((verb) => ({ verb, resource: "pods", subresource: "exec" })),
  { verb: "list", resource: "events" },
  { verb: "list", resource: "networkpolicies", group: "networking.k8s.io" },
];

/** Connects as KUBECONFIG says, or else as the pod that this runs in, or else as ~/.kube/config says. */
export async function findCluster(host: Host, { namespace }: ClusterFlags): Promise<Cluster & { version: string }> {
  if (namespace && !/^[a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?$/.test(namespace)) {
    throw new ThreadboxError("invalid_request", "--namespace takes up to 63 lower-case letters, digits and dashes.");
  }
  try {
    const cluster = new Cluster(host, namespace);
    return Object.assign(cluster, { version: await cluster.readVersion() });
  } catch (cause) {
    const mend = "Run threadbox in a pod, or set KUBECONFIG.";
    throw new ThreadboxError("setup_failed", `No Kubernetes cluster answers: ${messageOf(cause)} ${mend}`, { cause });
  }
}

export async function checkPermissions(cluster: Cluster): Promise<void> {
  const allowed = await Promise.all(PERMISSIONS.map((permission) => cluster.isAllowed(permission)));
  const lacking = PERMISSIONS.filter((_, index) => !allowed[index]).map(
    (one) => `${one.verb} ${one.resource}${"subresource" in one ? `/${one.subresource}` : ""}`,
  );
  if (lacking.length === 0) return;
  const problem = `In the namespace ${cluster.namespace}, threadbox may not ${lacking.join(", ")}.`;
  throw new ThreadboxError("setup_failed", `${problem} Give its account a Role that allows these.`);
}

export function imageForPods({ image }: ClusterFlags): string {
  if (!image || isEdition(image)) {
    const mend = "Push the sandbox image to a registry that the nodes can pull from, and give its name there.";
    throw new ThreadboxError("invalid_request", `--engine kubernetes needs --image. ${mend}`);
  }
  checkImageName(image);
  return image;
}

/** `host:port`, of which either may be left out. */
export function parseProbeAddress(text = ""): Partial<ListenerAddress> {
  const [whole, v6, v4, port] = /^(?:\[(.+)\]|([\d.]+))?(?::(\d{1,5}))?$/.exec(text) ?? [];
  const host = v6 ?? v4;
  if (whole === undefined || (host && (!isIP(host) || isWildcard(host))) || Number(port) > 65_535) {
    const mend = "Give an IP address of this machine, a port, or both, as in 10.0.0.5:8081 or :8081.";
    throw new ThreadboxError("invalid_request", `--probe-address cannot be ${JSON.stringify(text)}. ${mend}`);
  }
  return { host, port: port ? Number(port) : undefined };
}

export async function prepareCluster(
  host: Host,
  flags: ClusterFlags,
  adjustPod?: PodLauncherOptions["adjustPod"],
): Promise<(owner: Owner) => Launcher> {
  const given = {
    image: imageForPods(flags),
    runtime: flags.runtime || undefined,
    settings: parsePodSettings(flags.podSettings),
    agentVersion: agentVersion(),
    adjustPod,
  };
  const wanted = parseProbeAddress(flags.probeAddress);
  const cluster = await findCluster(host, flags);
  await checkPermissions(cluster);
  const probeAddress = { host: wanted.host ?? (await addressToward(cluster.server)), port: wanted.port ?? 0 };
  return (owner) => new PodLauncher({ ...given, cluster, version: cluster.version, probeAddress, owner });
}
