import type { z } from "zod";
import { type FinishedStep, logsOf, type ThreadRef } from "../interpreter/cells/step.js";
import type { Interpreter } from "../interpreter/interpreter.js";
import type { Confinement, InspectedContainer } from "../sandbox/container.js";

/** Long enough for any probe on a machine that is very busy. */
export const PROBE_SECONDS = 300;
/** Fits within the smallest --max-output. */
const PIECE_LENGTH = 500;
const MAX_REPORT_LENGTH = 100_000;

/** A function in threadbox_agent.probes, such as `resources.memory`, and its arguments. */
export type Probe = [name: `${string}.${string}`, ...args: (string | number)[]];

function cellFor([name, ...args]: Probe): string {
  const call = `${name}(${args.map((value) => JSON.stringify(value)).join(", ")})`;
  return `from threadbox_agent.probes import report, ${name.split(".")[0]}\nreport(${call})`;
}

/** The last thing that a probe reported, however its cell ended. */
export function findingOf<T>(step: FinishedStep, shape: z.ZodType<T>): T {
  const logs = logsOf(step.outputs);
  const last = [...logs.matchAll(/^finding (\{.*\})$/gm)].at(-1)?.[1];
  if (last) return shape.parse(JSON.parse(last));
  throw new Error(`the probe ended as ${step.execution.outcome}: ${logs.trim().slice(-300)}`);
}

/** One sandbox under audit: cells go in through the interpreter, and the engine is asked from outside. */
export class Subject {
  readonly #interpreter: Interpreter;
  readonly thread: ThreadRef;
  readonly container: InspectedContainer;
  /** Read back from the engine before any probe runs. */
  readonly confinement: Confinement;

  constructor(interpreter: Interpreter, thread: ThreadRef, container: InspectedContainer, confinement: Confinement) {
    this.#interpreter = interpreter;
    this.thread = thread;
    this.container = container;
    this.confinement = confinement;
  }

  run(probe: Probe, timeoutSeconds = PROBE_SECONDS): Promise<FinishedStep> {
    return this.#interpreter.execute(this.thread, { code: cellFor(probe), timeoutSeconds });
  }

  async ask<T>(probe: Probe, shape: z.ZodType<T>): Promise<T> {
    const step = await this.run(probe);
    return step.execution.truncated ? shape.parse(JSON.parse(await this.#readInPieces())) : findingOf(step, shape);
  }

  async #readInPieces(): Promise<string> {
    let report = "";
    while (report.length < MAX_REPORT_LENGTH) {
      const code = `from threadbox_agent.probes import repeat\nrepeat(${report.length}, ${PIECE_LENGTH})`;
      const { outputs } = await this.#interpreter.execute(this.thread, { code, timeoutSeconds: PROBE_SECONDS });
      const piece = /^piece <(.*)>$/m.exec(logsOf(outputs))?.[1];
      if (!piece) break;
      report += piece;
    }
    return report;
  }
}
