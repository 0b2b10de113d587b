import type { Engine } from "../../sandbox/docker/engine.js";

/** The part of Docker's `/info` that matters here. */
export interface EngineInfo {
  ServerVersion: string;
  OSType: string;
  NCPU: number;
  MemTotal: number;
  MemoryLimit: boolean;
  SwapLimit: boolean;
  PidsLimit: boolean;
  CpuCfsQuota: boolean;
  CgroupVersion?: string;
  SecurityOptions?: string[];
  Runtimes?: Record<string, unknown>;
}

export interface Shortcoming {
  /** A fatal one stops the service from starting. */
  fatal: boolean;
  message: string;
}

export function inspectEngine(engine: Engine): Promise<EngineInfo> {
  return engine.docker.info();
}

/**
 * The host's network, since an engine without a bridge has no other way out and a proxy may listen on loopback.
 * An engine that remaps users refuses it.
 */
export function buildNetworkOf(info: EngineInfo): "host" | "default" {
  return info.SecurityOptions?.includes("name=userns") ? "default" : "host";
}

/** Docker drops a limit that the kernel cannot enforce and starts the container anyway, so we ask first. */
export function shortcomingsOf(info: EngineInfo, wanted: { cpus: number; runtime?: string }): Shortcoming[] {
  const found: Shortcoming[] = [];
  const need = (holds: boolean, message: string, fatal = true): void => {
    if (!holds) found.push({ fatal, message });
  };
  const cannot = (limit: string, controller: string): string =>
    `The engine cannot enforce the ${limit} limit, because it lacks the ${controller} cgroup controller. ` +
    "Enable it in the kernel; for rootless Docker, use cgroup v2 and delegate it to your user.";
  const seccomp = info.SecurityOptions?.find((option) => option.includes("name=seccomp"));

  need(info.OSType === "linux", "The engine runs Windows containers. Switch it to Linux containers.");
  need(info.MemoryLimit, cannot("memory", "memory"));
  need(info.PidsLimit, cannot("process", "pids"));
  need(info.CpuCfsQuota, cannot("CPU", "cpu"));
  need(
    seccomp !== undefined && !seccomp.includes("unconfined"),
    "The engine applies no seccomp profile. Use an engine with its default profile.",
  );
  need(wanted.cpus <= info.NCPU, `--cpus is ${wanted.cpus}, but the engine has only ${info.NCPU}. Lower it.`);
  need(
    wanted.runtime === undefined || Object.hasOwn(info.Runtimes ?? {}, wanted.runtime),
    `The engine has no runtime "${wanted.runtime}". Install it, and list it under "runtimes" in daemon.json.`,
  );
  need(
    info.SwapLimit,
    "The engine cannot keep sandboxes out of swap. Turn swap off, or boot with swapaccount=1.",
    false,
  );
  return found;
}
