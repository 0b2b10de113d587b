import type { Execution } from "../../src/interpreter/cells/step.js";
import type { CellKind, PlannedCell } from "./plan.js";

export const MEMORY_MIB = 256;
/** The one variable that cannot be saved: it holds a generator. */
export const UNSAVABLE = "stream";

interface Ending {
  code: string;
  outcome: Execution["outcome"];
  /** Whether Python must be replaced by its spare. */
  rollsBack?: boolean;
  timeoutSeconds?: number;
}

/** How each kind of cell ends. Each stops by itself if its limit does not stop it. */
export const ENDINGS: Record<CellKind, Ending> = {
  good: { code: "", outcome: "ok" },
  disconnect: { code: "time.sleep(0.3)", outcome: "ok" },
  error: { code: "1 / 0", outcome: "error" },
  timeout: { code: "time.sleep(30)", outcome: "timeout", timeoutSeconds: 1 },
  stuck: { code: "time.sleep(30)", outcome: "timeout", timeoutSeconds: 1, rollsBack: true },
  segfault: { code: "ctypes.string_at(0)", outcome: "crashed", rollsBack: true },
  exit: { code: "os._exit(3)", outcome: "crashed", rollsBack: true },
  hog: { code: `len([b"x" * (1 << 20) for _ in range(${MEMORY_MIB + 64})])`, outcome: "memory_limit", rollsBack: true },
};

/** A cell says what its thread holds, changes one variable and one file, says so, and then ends as its kind does. */
export function codeOf({ number, kind, variable, file, removesFile }: PlannedCell): string {
  return `import ctypes, json, os, pathlib, re, signal, time
${kind === "stuck" ? "signal.signal(signal.SIGINT, signal.SIG_IGN)" : ""}
print("holds", json.dumps({
    "variables": {k: str(next(v) if k == "${UNSAVABLE}" else v) for k, v in globals().items() if re.fullmatch(r"v\\d|${UNSAVABLE}", k)},
    "files": {p.name: p.read_text() for p in pathlib.Path().iterdir()},
}))
${variable} = ${variable === UNSAVABLE ? `(${number} for _ in iter(int, 1))` : number}
pathlib.Path("${file}").${removesFile ? "unlink(missing_ok=True)" : `write_text("${number}")`}
print("changed")
${ENDINGS[kind].code}`;
}
