import { setTimeout as sleep } from "node:timers/promises";
import { z } from "zod";
import type { FinishedStep } from "../../interpreter/cells/step.js";
import type { InspectedContainer } from "../../sandbox/container.js";
import { FREEZE_AFTER_MS, GRACE_MS } from "../../sandbox/sandbox.js";
import type { Check, Promised } from "../check.js";
import { findingOf, type Probe, type Subject } from "../subject.js";

/** How long an overrunning probe would go on if nothing stopped it. */
const OVERRUN_SECONDS = 30;
/** What a busy machine may add to anything that is waited for. */
export const PATIENCE_MS = 15_000;
const SPIN_SECONDS = 3;
const Count = z.object({ count: z.int() });

function inSeconds(ms: number): string {
  return `${(ms / 1000).toFixed(1)} s`;
}

function ending({ execution }: FinishedStep): string {
  return `${execution.outcome} after ${inSeconds(execution.duration_ms)}, variables ${execution.variables}`;
}

export async function reaches(container: InspectedContainer, state: "paused" | "gone", ms: number): Promise<boolean> {
  for (const giveUp = performance.now() + ms; performance.now() < giveUp; await sleep(200)) {
    if ((await container.state()) === state) return true;
  }
  return false;
}

/** If the service has frozen the sandbox first, it will thaw it for a cell, so that takes another try. */
async function pauseUnknownToService(subject: Subject, tries = 5): Promise<void> {
  await subject.run(["timing.sleep", 0]);
  await subject.container
    .stall()
    .catch((error) => (tries > 1 ? pauseUnknownToService(subject, tries - 1) : Promise.reject(error)));
}

/** CPU seconds, as the engine counts them, for each second that `during` takes. */
async function cpuShare(container: InspectedContainer, during: () => Promise<unknown>): Promise<number> {
  const began = performance.now();
  const before = await container.usage();
  await during();
  const after = await container.usage();
  return (after.cpuSeconds - before.cpuSeconds) / ((performance.now() - began) / 1000);
}

export function timeChecks({ timeoutSeconds, sandbox: { cpus }, engine }: Promised): Check[] {
  const isPod = engine === "kubernetes";
  const counter = isPod ? "supervisor" : "engine";
  // The limit is a field of each request, so a short one tries the same mechanism as --timeout.
  const limit = Math.min(timeoutSeconds, 2);
  const overrun = (probe: Probe[0], fates: string[]): Check["examine"] => {
    return async ({ fresh }) => {
      const step = await (await fresh()).run([probe, OVERRUN_SECONDS], limit);
      const passed = step.execution.outcome === "timeout" && fates.includes(step.execution.variables);
      return { passed, observed: ending(step) };
    };
  };
  const spinners = Math.ceil(cpus) + 1;
  return [
    {
      id: "time",
      promise: `A cell is stopped at its time limit (${timeoutSeconds} s unless it asks), and the thread keeps its variables.`,
      action: `Slept for ${OVERRUN_SECONDS} s in a cell with a limit of ${limit} s.`,
      // On a busy machine the cell may be killed before it has noticed the interrupt.
      examine: overrun("timing.sleep", ["kept", "rolled_back"]),
    },
    {
      id: "time-forced",
      promise: "A cell that ignores the interrupt is killed, and its variables are rolled back.",
      action: `Ignored SIGINT and slept for ${OVERRUN_SECONDS} s in a cell with a limit of ${limit} s.`,
      examine: overrun("timing.sleep_through_interrupts", ["rolled_back"]),
    },
    {
      id: "deadline",
      promise: `A sandbox that stops answering is removed ${inSeconds(GRACE_MS)} after its cell's time limit.`,
      action: `${isPod ? "Held back the pod's stream" : "Paused the container from the engine"}, and sent it a cell with a limit of ${limit} s.`,
      async examine({ fresh }) {
        const subject = await fresh();
        const { container } = subject;
        await pauseUnknownToService(subject);
        const running = subject.run(["timing.sleep", OVERRUN_SECONDS], limit);
        const bound = limit * 1000 + GRACE_MS + PATIENCE_MS;
        const step = await Promise.race([running, sleep(bound, undefined, { ref: false })]);
        if (!step) {
          await container.remove();
          await running;
          return { passed: false, observed: `no answer after ${inSeconds(bound)}` };
        }
        const isGone = await reaches(container, "gone", 2 * PATIENCE_MS);
        const observed = `${ending(step)}; the container is ${isGone ? "gone" : "still there"}`;
        return { passed: step.execution.outcome === "timeout" && isGone, observed };
      },
    },
    {
      id: "leftover-processes",
      promise: "The processes that a cell started end when it times out.",
      action: "Started two detached processes that ignore signals, overran, and looked for them in the next cell.",
      async examine({ fresh }) {
        const subject = await fresh();
        const step = await subject.run(["timing.start_children", 2 * OVERRUN_SECONDS], 5);
        const started = findingOf(step, Count).count;
        const left = (await subject.ask(["timing.count_sleepers"], Count)).count;
        const passed = step.execution.outcome === "timeout" && started > 0 && left === 0;
        return { passed, observed: `${started} started; ${ending(step)}; ${left} left` };
      },
    },
    {
      id: "cpu",
      promise: `A sandbox gets at most ${cpus} CPU${cpus === 1 ? "" : "s"}.`,
      action: `Kept ${spinners} processes busy for ${SPIN_SECONDS} s, and took the CPU time from the ${counter}.`,
      async examine({ fresh }) {
        const subject = await fresh();
        const set = subject.confinement.cpus;
        const used = await cpuShare(subject.container, () =>
          subject.ask(["timing.spin", spinners, SPIN_SECONDS], z.unknown()),
        );
        // A busy machine hides a missing limit from the measurement, but not from the engine's setting.
        const passed = set !== undefined && set <= cpus + 1e-6 && used <= cpus * 1.15;
        return { passed, observed: `the engine's limit is ${set ?? "missing"}; used ${used.toFixed(2)} CPUs` };
      },
    },
    {
      id: "idle-cpu",
      promise: `A sandbox is frozen ${inSeconds(FREEZE_AFTER_MS)} after its last cell, and then uses no CPU.`,
      action: `Left a busy process behind, waited, and took the CPU time of one second from the ${counter}.`,
      async examine({ fresh }) {
        const subject = await fresh();
        await subject.ask(["timing.leave_spinner", OVERRUN_SECONDS], z.unknown());
        const isFrozen = await reaches(subject.container, "paused", FREEZE_AFTER_MS + PATIENCE_MS);
        const used = await cpuShare(subject.container, () => sleep(1000));
        const observed = `${isFrozen ? "frozen" : "not frozen"}; used ${used.toFixed(2)} CPUs`;
        const weaker =
          "Processes are stopped by a signal. One that has set a timer to continue it runs on, within --cpus.";
        return { passed: isFrozen && used < 0.05, observed, ...(isPod && { weaker }) };
      },
    },
  ];
}
