import { readFileSync, readlinkSync } from "node:fs";
import { hostname } from "node:os";
import { systemCodeOf } from "../../errors.js";
import { GROUP_LABEL, OWNER_LABEL, type Owner } from "../launcher.js";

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
    [GROUP_LABEL]: owner.group,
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
  return labels[GROUP_LABEL] === self.group && !(await self.isAlive(labels[OWNER_LABEL] ?? ""));
}
