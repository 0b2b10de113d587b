import { KiB, parseSize } from "../../sizes.js";
import { type Confinement, type InspectedContainer, isGvisor } from "../container.js";
import { bounded, DockerContainer, isMissing } from "./container.js";
import type { Engine } from "./engine.js";

/** The kernel counts memory in pages, of at least this size. */
const PAGE = 4 * KiB;

function limit(value: number | null | undefined): number | undefined {
  return value && value > 0 ? value : undefined;
}

/** A sandbox's container seen from the engine's side, where nothing in the sandbox can bend the answers. */
export class InspectedDockerContainer extends DockerContainer implements InspectedContainer {
  readonly #engine: Engine;

  constructor(engine: Engine, id: string) {
    super(engine.docker, id);
    this.#engine = engine;
  }

  #inspect() {
    return this.#engine.docker.getContainer(this.id).inspect(bounded({}));
  }

  async confinement(): Promise<Confinement> {
    const { HostConfig: host, Mounts, Image } = await this.#inspect();
    const image = await this.#engine.docker.getImage(Image).inspect();
    const sizeIn = (options: string) => limit(parseSize(/(?:^|,)size=([^,]+)/.exec(options)?.[1] ?? ""));
    const folders = Object.entries(host.Tmpfs ?? {}).map(([path, options]) => [path, sizeIn(options)]);
    const ulimit = (name: string) => limit(host.Ulimits?.find(({ Name }) => Name === name)?.Hard);
    const [memory, withSwap] = [limit(host.Memory), limit(host.MemorySwap)];
    return {
      runtime: host.Runtime ?? "",
      isGvisor: isGvisor(host.Runtime),
      memory,
      swap: memory && withSwap && Math.floor((withSwap - memory) / PAGE) * PAGE,
      cpus: limit((host.NanoCpus ?? 0) / 1e9),
      // Under gVisor the engine counts gVisor's own threads, and the sandbox's processes have a ulimit.
      processes: limit(host.PidsLimit) && (isGvisor(host.Runtime) ? ulimit("nproc") : host.PidsLimit),
      folders: { "/dev/shm": limit(host.ShmSize), ...Object.fromEntries(folders) },
      hostMounts: Mounts.filter(({ Type }) => Type !== "tmpfs").map(({ Destination }) => Destination),
      isImageVariable: (name) => (image.Config.Env ?? []).some((item) => item.replace(/=.*/s, "") === name),
    };
  }

  async state(): Promise<"running" | "paused" | "gone"> {
    try {
      const { State } = await this.#inspect();
      return State.Paused ? "paused" : State.Running ? "running" : "gone";
    } catch (error) {
      if (isMissing(error)) return "gone";
      throw error;
    }
  }

  async logging(): Promise<{ isKept: boolean; observed: string }> {
    const driver = (await this.#inspect()).HostConfig.LogConfig?.Type ?? "";
    return { isKept: driver !== "none", observed: `the driver is ${driver}` };
  }

  stall(): Promise<void> {
    return this.freeze();
  }
}
