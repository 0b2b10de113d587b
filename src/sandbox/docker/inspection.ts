import { KiB, parseSize } from "../../sizes.js";
import { bounded, Container, isMissing } from "./container.js";
import type { Engine } from "./engine.js";
import { OWNER_LABEL } from "./ownership.js";
import { isGvisor } from "./specification.js";

/** The kernel counts memory in pages, of at least this size. */
const PAGE = 4 * KiB;

/** A container's settings as the engine has them. A limit that is missing is undefined. */
export interface Confinement {
  runtime: string;
  isGvisor: boolean;
  memory: number | undefined;
  swap: number | undefined;
  cpus: number | undefined;
  processes: number | undefined;
  /** The size of each folder that is held in memory. */
  folders: Record<string, number | undefined>;
  /** Where folders and volumes of the host appear in the container. */
  hostMounts: string[];
  logDriver: string;
  /** The names of the variables that the image itself sets. */
  imageVariables: string[];
}

function limit(value: number | null | undefined): number | undefined {
  return value && value > 0 ? value : undefined;
}

/** A sandbox's container seen from the engine's side, where nothing in the sandbox can bend the answers. */
export class InspectedContainer extends Container {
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
      logDriver: host.LogConfig?.Type ?? "",
      imageVariables: (image.Config.Env ?? []).map((item) => item.replace(/=.*/s, "")),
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
}

/** Every container of one process, in whatever state. */
export async function containersOf(engine: Engine, ownerId: string): Promise<InspectedContainer[]> {
  const filters = { label: [`${OWNER_LABEL}=${ownerId}`] };
  const listed = await engine.docker.listContainers(bounded({ all: true, filters }));
  return listed.map(({ Id }) => new InspectedContainer(engine, Id));
}
