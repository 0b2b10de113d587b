import type { Engine, EngineKind } from "../../sandbox/docker/engine.js";

/** The part of Docker's `/info` that matters here. */
export interface EngineInfo extends EngineKind {
  OSType: string;
  NCPU: number;
  MemTotal: number;
  MemoryLimit: boolean;
  SwapLimit: boolean;
  PidsLimit: boolean;
  CpuCfsQuota: boolean;
  OperatingSystem?: string;
  CgroupDriver?: string;
  SecurityOptions?: string[];
  Runtimes?: Record<string, unknown>;
}

export interface Shortcoming {
  /** A fatal one stops the service from starting. */
  fatal: boolean;
  message: string;
}

/** Podman's `/info` denies limits that it does enforce. Its own API lists the controllers that it can use. */
async function limitsOfPodman({ docker }: Engine, info: EngineInfo): Promise<Partial<EngineInfo>> {
  const { host } = await new Promise<{ host: { cgroupControllers?: string[] } }>((resolve, reject) => {
    const request = { method: "GET", path: "/v4.0.0/libpod/info", statusCodes: { 200: true } };
    docker.modem.dial(request, (error, reply) => (error ? reject(error) : resolve(reply as never)));
  });
  // A rootless container gets a cgroup only from systemd, and only on v2.
  const hasCgroups = !isRootless(info) || (info.CgroupDriver === "systemd" && info.CgroupVersion === "2");
  const has = (name: string): boolean => hasCgroups && (host.cgroupControllers ?? []).includes(name);
  const SwapLimit = info.CgroupVersion === "2" ? has("memory") : info.SwapLimit;
  return { MemoryLimit: has("memory"), SwapLimit, PidsLimit: has("pids"), CpuCfsQuota: has("cpu") };
}

export async function inspectEngine(engine: Engine): Promise<EngineInfo> {
  const info = await engine.docker.info();
  if (!("BuildahVersion" in info)) return { ...info, product: "Docker" };
  return { ...info, ...(await limitsOfPodman(engine, info)), product: "Podman" };
}

export function isRootless(info: EngineInfo): boolean {
  return info.SecurityOptions?.includes("name=rootless") ?? false;
}

/** Docker drops a limit that the kernel cannot enforce and starts the container anyway, so we ask first. */
export function shortcomingsOf(info: EngineInfo, wanted: { cpus: number; runtime?: string }): Shortcoming[] {
  const found: Shortcoming[] = [];
  const need = (holds: boolean, message: string, fatal = true): void => {
    if (!holds) found.push({ fatal, message });
  };
  const cannot = (limit: string, controller: string): string =>
    `The engine cannot enforce the ${limit} limit, because it lacks the ${controller} cgroup controller. ` +
    `Enable it in the kernel; for rootless ${info.product}, use cgroup v2 and delegate it to your user in systemd.`;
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
  if (wanted.runtime !== undefined && info.product === "Podman") {
    need(false, `Podman would ignore --runtime ${wanted.runtime}, and run its default. Leave it out, or use Docker.`);
  } else if (wanted.runtime !== undefined) {
    need(
      Object.hasOwn(info.Runtimes ?? {}, wanted.runtime),
      `The engine has no runtime "${wanted.runtime}". Install it, and list it under "runtimes" in daemon.json.`,
    );
  }
  need(
    info.SwapLimit,
    "The engine cannot keep sandboxes out of swap. Turn swap off, or boot with swapaccount=1.",
    false,
  );
  return found;
}
