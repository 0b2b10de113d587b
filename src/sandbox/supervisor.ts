import { isGvisor } from "./container.js";
import { OPEN_FILES, outputAllowance, type SandboxLimits } from "./limits.js";

const THREAD_POOL_VARIABLES = ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "PYTHON_CPU_COUNT"];

export interface SupervisorOptions {
  limits: SandboxLimits;
  runtime?: string;
  preload: boolean;
  /** Whether the supervisor must set the ulimits, and forbid user namespaces. */
  confine: boolean;
  pod?: { processes: number; listener: [host: string, port: number] };
}

export function agentCommand(module: string, ...args: string[]): string[] {
  return ["python", "-I", "-m", `threadbox_agent.${module}`, ...args];
}

/** Process 1 of a sandbox. Its argument is what threadbox_agent/supervisor/settings.py reads. */
export function supervisorCommand({ limits, runtime, preload, confine, pod }: SupervisorOptions): string[] {
  const output = outputAllowance(limits);
  const settings = {
    memory: limits.memory,
    storage: limits.storage,
    max_files: limits.maxFiles,
    max_images: limits.maxImages,
    live_output: output.live,
    tail_output: output.tail,
    guard_memory: isGvisor(runtime),
    preload,
    open_files: OPEN_FILES,
    confine,
    pod,
  };
  return agentCommand("supervisor", JSON.stringify(settings));
}

/** Numeric libraries would size their thread pools by the host's cores. */
export function threadPoolVariables({ cpus }: SandboxLimits): { name: string; value: string }[] {
  return THREAD_POOL_VARIABLES.map((name) => ({ name, value: String(Math.ceil(cpus)) }));
}
