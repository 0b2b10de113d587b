import { type Confinement, type InspectedContainer, isGvisor, type Usage } from "../container.js";
import type { Cluster } from "./cluster.js";
import type { Pod } from "./pod.js";

const SUFFIXES = ["m", "", "k", "M", "G", "T"];
/** What the kubelet tells every pod of the cluster's Services. */
const SERVICE_VARIABLE = /^KUBERNETES_|_SERVICE_(HOST|PORT)|_PORT(_\d+_|$)/;

/** A quantity as the API server writes it, such as `500m` or `2Gi`. */
export function parseQuantity(text: string | undefined): number | undefined {
  const [, digits, suffix = "", binary] = /^(\d+(?:\.\d+)?)([mkKMGT]?)(i?)$/.exec(text ?? "") ?? [];
  const power = SUFFIXES.indexOf(suffix === "K" ? "k" : suffix) - 1;
  return (power < 0 ? Number(digits) / 1000 : Number(digits) * (binary ? 1024 : 1000) ** power) || undefined;
}

/** A sandbox's pod as the API server has it, after whatever the cluster's admission rules have changed. */
export class InspectedPod implements InspectedContainer {
  readonly #cluster: Cluster;
  readonly #pod: Pod;
  readonly id: string;

  constructor(cluster: Cluster, pod: Pod) {
    this.#cluster = cluster;
    this.#pod = pod;
    this.id = pod.id;
  }

  async confinement(): Promise<Confinement> {
    const { spec } = (await this.#cluster.read(this.id)) ?? {};
    if (!spec?.containers[0]) throw new Error("the pod has gone");
    const { resources, volumeMounts = [], env = [], envFrom, command } = spec.containers[0];
    const mounts = volumeMounts.map((mount) => ({
      ...spec.volumes?.find(({ name }) => name === mount.name),
      ...mount,
    }));
    const inMemory = mounts.filter(({ emptyDir }) => emptyDir?.medium === "Memory");
    return {
      runtime: spec.runtimeClassName ?? "the node's default",
      isGvisor: isGvisor(spec.runtimeClassName),
      memory: parseQuantity(resources?.limits?.memory),
      // It is the node's setting, which the API does not show.
      swap: undefined,
      cpus: parseQuantity(resources?.limits?.cpu),
      processes: JSON.parse(command?.at(-1) ?? "{}").pod?.processes,
      folders: Object.fromEntries(inMemory.map((mount) => [mount.mountPath, parseQuantity(mount.emptyDir?.sizeLimit)])),
      hostMounts: mounts.filter((mount) => !inMemory.includes(mount) && !mount.downwardAPI).map((one) => one.mountPath),
      // The API does not show the image's variables, but does show all other sources.
      isImageVariable: (name) => !envFrom && !SERVICE_VARIABLE.test(name) && !env.some((one) => one.name === name),
    };
  }

  async state(): Promise<"running" | "paused" | "gone"> {
    if ((await this.#cluster.read(this.id))?.status?.phase !== "Running") return "gone";
    return this.#pod.report?.isFrozen ? "paused" : "running";
  }

  async usage(): Promise<Usage> {
    await this.#pod.ask("report");
    return this.#pod.usage();
  }

  async logging(): Promise<{ isKept: boolean; observed: string }> {
    const { length } = await this.#cluster.readLog(this.id);
    return {
      isKept: length > 0,
      observed: length > 0 ? `the pod's log has ${length} characters` : "the pod's log is empty",
    };
  }

  async stall(): Promise<void> {
    this.#pod.stream.cork();
  }

  remove(): Promise<boolean> {
    return this.#pod.remove();
  }
}
