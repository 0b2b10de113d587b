import type Docker from "dockerode";
import { OPEN_FILES, outputAllowance, type SandboxLimits, SHARED_MEMORY, scratchSize } from "../limits.js";
import { WORKSPACE_ROOT } from "../protocol.js";

export type Specification = Docker.ContainerCreateOptions & { HostConfig: Docker.HostConfig };

export const NORMAL_CPU_SHARES = 1024;
/** A sandbox that is warming up for the pool gives way to those that run cells. */
const WARMING_CPU_SHARES = 128;
const USER = 1000;
const THREAD_POOL_VARIABLES = ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "PYTHON_CPU_COUNT"];

export interface SpecificationOptions {
  image: string;
  limits: SandboxLimits;
  runtime?: string;
  preload: boolean;
  labels: Record<string, string>;
}

export function isGvisor(runtime: string | undefined): boolean {
  return /runsc|gvisor/.test(runtime ?? "");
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
export function specify({ image, limits, runtime, preload, labels }: SpecificationOptions): Specification {
  const output = outputAllowance(limits);
  const { pids, ulimits } = processLimits(limits, runtime);
  const settings = {
    memory: limits.memory,
    storage: limits.storage,
    max_files: limits.maxFiles,
    max_images: limits.maxImages,
    live_output: output.live,
    tail_output: output.tail,
    guard_memory: isGvisor(runtime),
    preload,
  };
  const tmpfs = (size: number, inodes: number, mode: string): string =>
    `rw,exec,nosuid,nodev,size=${size},nr_inodes=${inodes},uid=${USER},gid=${USER},mode=${mode}`;
  return {
    Image: image,
    Cmd: ["python", "-I", "-m", "threadbox_agent.supervisor", JSON.stringify(settings)],
    // Numeric libraries would size their thread pools by the host's cores.
    Env: THREAD_POOL_VARIABLES.map((name) => `${name}=${Math.ceil(limits.cpus)}`),
    User: `${USER}:${USER}`,
    WorkingDir: WORKSPACE_ROOT,
    Hostname: "sandbox",
    Labels: labels,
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
      ReadonlyRootfs: true,
      CapDrop: ["ALL"],
      SecurityOpt: ["no-new-privileges"],
      LogConfig: { Type: "none", Config: {} },
      // The supervisor must be process 1, even on an engine that adds an init by default.
      Init: false,
      Memory: limits.memory,
      MemorySwap: limits.memory,
      NanoCpus: Math.round(limits.cpus * 1e9),
      // Older versions of gVisor cannot update a container, and so could not give it its share back.
      CpuShares: preload && !isGvisor(runtime) ? WARMING_CPU_SHARES : NORMAL_CPU_SHARES,
      PidsLimit: pids,
      ShmSize: SHARED_MEMORY,
      Ulimits: [{ Name: "nofile", Soft: OPEN_FILES, Hard: OPEN_FILES }, { Name: "core", Soft: 0, Hard: 0 }, ...ulimits],
      Tmpfs: {
        // The folder itself takes one inode.
        [WORKSPACE_ROOT]: tmpfs(limits.storage, limits.maxFiles + 1, "0755"),
        "/tmp": tmpfs(scratchSize(limits), limits.maxFiles + 1000, "1777"),
      },
    },
  };
}
