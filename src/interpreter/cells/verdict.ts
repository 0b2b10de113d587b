import type { SandboxFault } from "../../sandbox/fault.js";
import type { CellReport } from "../../sandbox/sandbox.js";
import { crashNotice, INTERRUPTED, memoryNotice, timeoutNotice } from "../output/notices.js";
import type { Execution } from "./step.js";

/** How a cell ended, and the sentences that say so. */
export interface Verdict {
  outcome: Execution["outcome"];
  notices: string[];
  /** Set when the fault is the service's rather than the code's. */
  error?: string;
}

export interface Circumstances {
  timeoutSeconds: number;
  memory: number;
  wasInterrupted: boolean;
}

export function judgeReport(report: CellReport, { timeoutSeconds, memory }: Circumstances): Verdict {
  const outOfMemory = report.out_of_memory || report.result === "memory_error" ? [memoryNotice(memory)] : [];
  if (report.stopped === "interrupted") return { outcome: "interrupted", notices: [...outOfMemory, INTERRUPTED] };
  if (report.stopped) return { outcome: "timeout", notices: [...outOfMemory, timeoutNotice(timeoutSeconds)] };
  if (outOfMemory.length > 0) return { outcome: "memory_limit", notices: outOfMemory };
  if (report.result === "died") return { outcome: "crashed", notices: [crashNotice(report.exit_code)] };
  return { outcome: report.result === "ok" ? "ok" : "error", notices: [] };
}

export function judgeFault(fault: SandboxFault, { timeoutSeconds, memory, wasInterrupted }: Circumstances): Verdict {
  const said = `[${fault.message}]`;
  switch (fault.kind) {
    case "deadline":
      if (wasInterrupted) return { outcome: "interrupted", notices: [INTERRUPTED, said] };
      return { outcome: "timeout", notices: [timeoutNotice(timeoutSeconds), said] };
    case "memory":
      return { outcome: "memory_limit", notices: [memoryNotice(memory)] };
    case "removed":
      return { outcome: "crashed", notices: [said], error: fault.message };
    default:
      return { outcome: "crashed", notices: [said] };
  }
}
