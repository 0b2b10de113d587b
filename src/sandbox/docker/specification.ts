import type Docker from "dockerode";
import { isGvisor } from "../container.js";
import { OPEN_FILES, type SandboxLimits, SHARED_MEMORY, scratchSize } from "../limits.js";
import { WORKSPACE_ROOT } from "../protocol.js";
import { supervisorCommand, threadPoolVariables } from "../supervisor.js";
import type { EngineKind } from "./engine.js";

export type Specification = Docker.ContainerCreateOptions & {
  HostConfig: Docker.HostConfig & { CgroupnsMode?: "private" | "host" };
};

const USER = 1000;

interface Dialect {
  /** The options that give a folder in memory to the sandbox's user, and bound its entries. */
  tmpfs(inodes: number): string;
  /** Folders that the engine would make writable, with no limit, though the root is read-only. */
  sealed: string[];
  /** Whether the supervisor must set the ulimits, and forbid user namespaces. */
  confine: boolean;
  /** Podman's forced removal would send SIGTERM, which process 1 never gets, and wait 10 seconds. */
  stopSignal?: string;
}

const DIALECTS: Record<EngineKind["product"], Dialect> = {
  Docker: { tmpfs: (inodes) => `nr_inodes=${inodes},uid=${USER},gid=${USER}`, sealed: [], confine: false },
  // Source: Podman 5.4's pkg/util/mount_opts.go, which knows no nr_inodes; compat/containers_create.go, which drops
  // a rootless container's ulimits; and its seccomp profile, which allows unshare.
  Podman: { tmpfs: () => "U,notmpcopyup", sealed: ["/run", "/var/tmp"], confine: true, stopSignal: "SIGKILL" },
};

export interface SpecificationOptions {
  product?: EngineKind["product"];
  image: string;
  limits: SandboxLimits;
  runtime?: string;
  preload: boolean;
  /** Without it, the same as any other container. */
  cpuShares?: number;
  labels: Record<string, string>;
}

/**
 * The engine counts gVisor's own threads, several for each process inside, and gVisor dies when they run out.
 * So there the limit is gVisor's count for the user, with the engine's as a looser bound behind it.
 * Without gVisor that count would be shared by all sandboxes.
 */
function processLimits({ processes }: SandboxLimits, runtime?: string): { pids: number; ulimits: Docker.Ulimit[] } {
  if (!isGvisor(runtime)) return { pids: processes, ulimits: [] };
  return { pids: 512 + 16 * processes, ulimits: [{ Name: "nproc", Soft: processes, Hard: processes }] };
}

/** Every setting that makes a container a sandbox. */
export function specify(options: SpecificationOptions): Specification {
  const { product = "Docker", image, limits, runtime, preload, cpuShares, labels } = options;
  const dialect = DIALECTS[product];
  const { pids, ulimits } = processLimits(limits, runtime);
  const tmpfs = (size: number, inodes: number, mode: string): string =>
    `rw,exec,nosuid,nodev,size=${size},${dialect.tmpfs(inodes)},mode=${mode}`;
  return {
    Image: image,
    Cmd: supervisorCommand({ limits, runtime, preload, confine: dialect.confine }),
    Env: threadPoolVariables(limits).map(({ name, value }) => `${name}=${value}`),
    User: `${USER}:${USER}`,
    WorkingDir: WORKSPACE_ROOT,
    Hostname: "sandbox",
    Labels: labels,
    StopSignal: dialect.stopSignal,
    OpenStdin: true,
    StdinOnce: true,
    AttachStdin: true,
    AttachStdout: true,
    AttachStderr: true,
    HostConfig: {
      Runtime: runtime,
      AutoRemove: true,
      NetworkMode: "none",
      IpcMode: "private",
      // In the host's, the supervisor would read the whole machine's memory as its own.
      CgroupnsMode: "private",
      ReadonlyRootfs: true,
      CapDrop: ["ALL"],
      SecurityOpt: ["no-new-privileges"],
      LogConfig: { Type: "none", Config: {} },
      // The supervisor must be process 1, even on an engine that adds an init by default.
      Init: false,
      Memory: limits.memory,
      // One byte of swap, which the kernel rounds down to none. runc would not tell systemd of a limit of 0, and systemd
      // would lift it at its next reload.
      MemorySwap: limits.memory + 1,
      NanoCpus: Math.round(limits.cpus * 1e9),
      CpuShares: cpuShares,
      PidsLimit: pids,
      ShmSize: SHARED_MEMORY,
      Ulimits: [{ Name: "nofile", Soft: OPEN_FILES, Hard: OPEN_FILES }, { Name: "core", Soft: 0, Hard: 0 }, ...ulimits],
      Tmpfs: {
        // The folder itself takes one inode.
        [WORKSPACE_ROOT]: tmpfs(limits.storage, limits.maxFiles + 1, "0755"),
        "/tmp": tmpfs(scratchSize(limits), limits.maxFiles + 1000, "1777"),
        ...Object.fromEntries(dialect.sealed.map((path) => [path, "ro,noexec,nosuid,nodev,size=65536,mode=0755"])),
      },
    },
  };
}
