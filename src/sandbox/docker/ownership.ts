import { readFileSync, readlinkSync } from "node:fs";
import { hostname } from "node:os";
import { systemCodeOf } from "../../errors.js";

/** The process that a container belongs to. */
export interface Owner {
  id: string;
  /** Owners in one group share a data folder, and so can tell whether the others live, even from different machines or containers. */
  group: string;
  isAlive(id: string): Promise<boolean>;
}

export const OWNER_LABEL = "threadbox.owner";

function fromProc(read: () => string | undefined): string {
  try {
    return read() ?? "";
  } catch {
    return "";
  }
}

/** Where process ids have the same meaning as here. */
function machine(): string {
  const boot = fromProc(() => readFileSync("/proc/sys/kernel/random/boot_id", "utf8").trim());
  return `${hostname()} ${boot} ${fromProc(() => readlinkSync("/proc/self/ns/pid"))}`;
}

/** Tells a process from a later one with the same id. Empty for a zombie, and where there is no /proc. */
function startTime(pid: number): string {
  return fromProc(() => {
    const fields = readFileSync(`/proc/${pid}/stat`, "utf8").split(") ").at(-1)?.split(" ");
    return fields?.[0] === "Z" ? "" : fields?.[19];
  });
}

function isRunning(pid: number, started: string): boolean {
  try {
    process.kill(pid, 0);
    return startTime(pid) === started;
  } catch (error) {
    return systemCodeOf(error) !== "ESRCH";
  }
}

export function ownerLabels(owner: Owner): Record<string, string> {
  return {
    [OWNER_LABEL]: owner.id,
    "threadbox.group": owner.group,
    "threadbox.machine": machine(),
    "threadbox.pid": String(process.pid),
    "threadbox.started": startTime(process.pid),
  };
}

/** True only when the container's owner is known to be gone. */
export async function isOrphan(labels: Record<string, string>, self: Owner): Promise<boolean> {
  if (labels["threadbox.machine"] === machine()) {
    return !isRunning(Number(labels["threadbox.pid"]), labels["threadbox.started"] ?? "");
  }
  return labels["threadbox.group"] === self.group && !(await self.isAlive(labels[OWNER_LABEL] ?? ""));
}
