import type { V1ContainerState, V1Pod } from "@kubernetes/client-node";
import { NoRoom } from "../launcher.js";
import type { Cluster } from "./cluster.js";

const LOOK_EVERY_MS = 2000;
/** Enough for a node to pull a large image. */
export const START_TIMEOUT_MS = 600_000;
/** The kubelet's reasons for a wait that will not end by itself. Source: its images/types.go and kuberuntime. */
const HOPELESS = /^(ErrImage|ImagePullBackOff|InvalidImageName|CreateContainer|RunContainerError|SignatureValidation)/;
/** What containerd and CRI-O say of a RuntimeClass whose handler they lack. */
const NO_HANDLER = /no runtime for|failed to find runtime handler/;

/** Its node does not answer, or is no longer there. Another pod may fare better. */
export class NodeTrouble extends Error {
  readonly node: string | undefined;

  constructor(node: string | undefined, what: string) {
    super(`The pod on the node ${node} ${what}`);
    this.node = node;
  }
}

export interface Patience {
  /** For room in the cluster. */
  roomMs: number;
  /** For the next step of a node that is not pulling the image. */
  nodeMs: number;
}

function statesOf(pod: V1Pod | undefined): V1ContainerState[] {
  const { initContainerStatuses = [], containerStatuses = [] } = pod?.status ?? {};
  return [...initContainerStatuses, ...containerStatuses].map(({ state }) => state ?? {});
}

export function lastWords(pod: V1Pod | undefined): string | undefined {
  const ended = statesOf(pod).findLast(({ terminated }) => terminated)?.terminated;
  return ended?.message?.trim().split("\n").at(-1) ?? pod?.status?.message ?? ended?.reason;
}

/** Throws if the pod will not start. */
function judge(pod: V1Pod, waitedMs: number, { roomMs }: Patience): void {
  const { phase, reason = "", message = "", conditions, nominatedNodeName } = pod.status ?? {};
  // The node's own count, such as OutOfmemory, can differ from the scheduler's.
  if (phase === "Failed" && reason.startsWith("OutOf")) throw new NoRoom(message);
  if (phase === "Failed") throw new Error(`The pod ended: ${lastWords(pod)}`);
  const unplaced = conditions?.find(({ reason }) => reason === "Unschedulable");
  if (unplaced && !nominatedNodeName && waitedMs >= roomMs) {
    throw new NoRoom(unplaced.message?.replace(/ (no new claims|preemption:).*/s, "") ?? "No node takes it.");
  }
  const waiting = statesOf(pod).find(({ waiting }) => HOPELESS.test(waiting?.reason ?? ""))?.waiting;
  if (waiting) {
    throw new Error(`The image ${pod.spec?.containers[0]?.image} cannot be run. ${waiting.reason}: ${waiting.message}`);
  }
  if (waitedMs > START_TIMEOUT_MS) throw new Error(`The pod was not running after ${START_TIMEOUT_MS / 1000} seconds.`);
}

/** Only its events tell why a pod that has a node is not running. */
async function judgeNode(cluster: Cluster, pod: V1Pod, isOverdue: boolean): Promise<"pulling" | undefined> {
  const events = await cluster.events(pod.metadata?.name ?? "").catch(() => []);
  const warning = events.findLast(({ type, reason }) => type === "Warning" && reason !== "FailedScheduling")?.message;
  if (NO_HANDLER.test(warning ?? "")) {
    throw new Error(`The node ${pod.spec?.nodeName} lacks the RuntimeClass ${pod.spec?.runtimeClassName}: ${warning}`);
  }
  const reasons = events.map(({ reason }) => reason);
  if (reasons.includes("Pulling") && !reasons.includes("Pulled")) return "pulling";
  if (isOverdue) throw new NodeTrouble(pod.spec?.nodeName, `did not start${warning ? `: ${warning}` : " in time."}`);
}

/** Follows a pod that has just been made until `isReady`, which is asked at each change, and when `alsoOn` resolves. */
export async function follow(
  cluster: Cluster,
  created: V1Pod,
  options: { patience: Patience; signal: AbortSignal; isReady(pod: V1Pod): boolean; alsoOn?: Promise<unknown> },
): Promise<V1Pod> {
  const { patience, signal, isReady, alsoOn } = options;
  const name = created.metadata?.name ?? "";
  const began = performance.now();
  const latest: { pod: V1Pod | undefined; at: number } = { pod: created, at: began };
  let node: string | undefined;
  let wake = (): void => {};
  const onNews = (): void => wake();
  const update = (pod: V1Pod | undefined): void => {
    if (pod?.metadata?.resourceVersion !== latest.pod?.metadata?.resourceVersion) latest.at = performance.now();
    latest.pod = pod;
    wake();
  };
  const stop = cluster.watch(name, update);
  signal.addEventListener("abort", onNews);
  void alsoOn?.then(onNews);
  try {
    for (let lookAt = began + LOOK_EVERY_MS; ; ) {
      signal.throwIfAborted();
      const { pod, at } = latest;
      if (!pod || pod.metadata?.deletionTimestamp) throw new NodeTrouble(node, "was removed before it had started.");
      if (isReady(pod)) return pod;
      node = pod.spec?.nodeName;
      const now = performance.now();
      judge(pod, now - began, patience);
      if (now < lookAt) {
        await new Promise<void>((resolve) => {
          const timer = setTimeout(resolve, lookAt - now);
          wake = () => resolve(clearTimeout(timer));
        });
        continue;
      }
      lookAt = now + LOOK_EVERY_MS;
      // In case the watch has broken.
      await cluster.read(name).then(update, () => {});
      if (!node || latest.at !== at) continue;
      if (await judgeNode(cluster, pod, now - at > patience.nodeMs)) latest.at = now;
    }
  } finally {
    stop();
    signal.removeEventListener("abort", onNews);
  }
}
