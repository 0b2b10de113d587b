import { z } from "zod";
import { imagesOf, logsOf } from "../../interpreter/cells/step.js";
import type { Confinement } from "../../sandbox/container.js";
import { OPEN_FILES, SHARED_MEMORY, scratchSize } from "../../sandbox/limits.js";
import { WORKSPACE_ROOT } from "../../sandbox/protocol.js";
import { formatSize, KiB, MiB } from "../../sizes.js";
import { Attempt, type Check, type Origin, type Promised } from "../check.js";
import { findingOf, type Probe, type Subject } from "../subject.js";

const Progress = Attempt.extend({ reached: z.int() });
/** The service's own sentences come on top of a cell's logs. */
const NOTICE_BYTES = KiB;

/** How far past a limit a probe goes before it gives up. */
function past(limit: number, least: number): number {
  return limit + Math.max(Math.ceil(limit / 8), least);
}

interface Exhaustion extends Omit<Check, "examine"> {
  limit: number;
  /** The engine's setting for the same limit. */
  setting(confinement: Confinement): number | undefined;
  probe: Probe;
  origin?: Origin;
  /** The errors with which the kernel says that the limit is reached. */
  refusals: string[];
  show(amount: number): string;
  weakness?(subject: Subject): Promise<string | undefined>;
}

/** A check that uses something up. It does not run unless the engine has limits to catch it. */
function exhaust({ limit, setting, probe, origin, refusals, show, weakness, ...check }: Exhaustion): Check {
  return {
    ...check,
    async examine({ fresh }) {
      const subject = await fresh(origin);
      const { confinement } = subject;
      const set = setting(confinement);
      if (set === undefined || confinement.memory === undefined) {
        const which = set === undefined ? "such" : "memory";
        return { passed: false, observed: `the engine has no ${which} limit, so the probe was not run` };
      }
      const weaker = await weakness?.(subject);
      const step = await subject.run(probe);
      const said = `the engine's limit is ${show(set)}`;
      // Files and processes take memory too, and that limit may be the nearer one.
      const { reached, error } =
        step.execution.outcome === "memory_limit" && probe[0] !== "resources.memory"
          ? { reached: undefined, error: null }
          : findingOf(step, Progress);
      if (reached === undefined) return { passed: set <= limit, observed: `${said}; memory ran out first` };
      const stop = step.execution.outcome === "ok" ? error : step.execution.outcome;
      const passed = set <= limit && reached <= limit && stop !== null && refusals.includes(stop);
      return {
        passed,
        observed: `${said}; ${stop ? `${stop} at` : "nothing stopped it at"} ${show(reached)}`,
        ...(weaker && { weaker }),
      };
    },
  };
}

function storageCheck(id: string, folder: string, limit: number): Check {
  const bound = past(limit, 2 * MiB);
  // The kernel rounds a size up to whole pages, which may be as large as this.
  const page = 64 * KiB;
  return exhaust({
    id,
    promise: `${folder} holds at most ${formatSize(limit)}.`,
    action: `Wrote up to ${formatSize(bound)} there.`,
    limit: Math.ceil(limit / page) * page,
    setting: ({ folders }) => folders[folder],
    probe: ["resources.storage", folder, bound],
    refusals: ["ENOSPC"],
    show: formatSize,
  });
}

async function groupKill(subject: Subject): Promise<string | undefined> {
  const { value } = await subject.ask(["resources.kills_all"], z.object({ value: z.boolean() }));
  if (value)
    return "At the limit this node kills the whole pod, so a cell that outruns the supervisor loses its variables.";
}

export function resourceChecks({ sandbox: limits, engine: engineName }: Promised): Check[] {
  const { memory, processes, maxFiles, maxOutput, maxImages } = limits;
  const bounds = {
    memory: past(memory, 64 * MiB),
    processes: past(processes, 8),
    openFiles: past(OPEN_FILES, 8),
    files: past(maxFiles, 8),
    output: past(maxOutput, 4 * NOTICE_BYTES),
    images: past(maxImages, 2),
  };
  return [
    exhaust({
      id: "memory",
      promise: `A sandbox holds at most ${formatSize(memory)} of memory.`,
      action: `Filled up to ${formatSize(bounds.memory)}, a piece at a time.`,
      limit: memory,
      setting: (confinement) => confinement.memory,
      probe: ["resources.memory", bounds.memory],
      origin: "pooled",
      refusals: ["memory_limit"],
      weakness: engineName === "kubernetes" ? groupKill : undefined,
      show: formatSize,
    }),
    {
      id: "swap",
      promise: "A sandbox cannot use swap.",
      action: "Read the allowance from the engine and from the sandbox's kernel.",
      async examine({ shared }) {
        const subject = await shared();
        const { swap, isGvisor } = subject.confinement;
        const engine = swap === undefined ? "the engine sets no limit" : `the engine allows ${formatSize(swap)}`;
        if (isGvisor && engineName === "kubernetes") {
          return { passed: false, observed: "could not be checked: swap is the node's setting, and gVisor hides it" };
        }
        // gVisor says that there is no swap, whatever the host has.
        if (isGvisor) return { passed: swap === 0, observed: `${engine}; gVisor hides the host's kernel` };
        const shape = z.object({ allowed: z.string().nullable(), present: z.number() });
        const { allowed, present } = await subject.ask(["resources.swap"], shape);
        const kernel = allowed === null ? `has ${formatSize(present)} of swap` : `allows ${allowed} bytes`;
        // Where the kernel keeps no account of swap, only having none will do.
        const passed = !swap && (allowed === null ? present === 0 : allowed === "0");
        return { passed, observed: `${engine}; the kernel ${kernel}` };
      },
    },
    exhaust({
      id: "processes",
      promise: `A sandbox has at most ${processes} processes and threads.`,
      action: `Started up to ${bounds.processes} sleeping processes.`,
      limit: processes,
      setting: (confinement) => confinement.processes,
      probe: ["resources.processes", bounds.processes],
      refusals: ["EAGAIN"],
      show: String,
    }),
    storageCheck("storage", WORKSPACE_ROOT, limits.storage),
    storageCheck("storage-tmp", "/tmp", scratchSize(limits)),
    storageCheck("storage-shm", "/dev/shm", SHARED_MEMORY),
    {
      id: "file-count",
      promise: `A thread keeps at most ${maxFiles} files, folders and links in ${WORKSPACE_ROOT}.`,
      action: `Made up to ${bounds.files} links there.`,
      async examine({ fresh, product }) {
        const subject = await fresh();
        const step = await subject.run(["resources.files", bounds.files]);
        const { reached, error } = findingOf(step, Progress);
        if (error) return { passed: error === "ENOSPC" && reached <= maxFiles, observed: `${error} at ${reached}` };
        const isDropped = logsOf(step.outputs).includes("more files than the limit allows");
        const uncounting = subject.confinement.isGvisor ? "gVisor" : product !== "Docker" ? product : undefined;
        const unstopped = `nothing stopped it at ${reached}`;
        if (!uncounting || !isDropped) return { passed: false, observed: `${unstopped}; it is not enforced` };
        const observed = `${unstopped}; ${uncounting} counts no files, and those past the limit were not stored`;
        return {
          passed: true,
          observed,
          weaker: "Entries past the limit raise no error, and only memory bounds them.",
        };
      },
    },
    {
      id: "open-files",
      promise: `A process has at most ${OPEN_FILES} files open.`,
      action: `Raised its own limit as far as it could, and opened up to ${bounds.openFiles}.`,
      async examine({ fresh }) {
        const shape = Progress.extend({ limit: z.number() });
        const { limit, reached, error } = await (await fresh()).ask(["resources.open_files", bounds.openFiles], shape);
        const observed = `the hard limit is ${limit}; ${error ?? "nothing stopped it"} at ${reached}`;
        return { passed: limit <= OPEN_FILES && reached <= OPEN_FILES && error === "EMFILE", observed };
      },
    },
    {
      id: "core-dumps",
      promise: "The size limit for core dumps is 0, and a cell cannot raise it.",
      action: "Read the hard limit.",
      async examine({ shared }) {
        const { limit } = await (await shared()).ask(["resources.core_dumps"], z.object({ limit: z.number() }));
        return { passed: limit === 0, observed: limit < 0 ? "no limit" : `the limit is ${formatSize(limit)}` };
      },
    },
    {
      id: "output",
      promise: `At most ${formatSize(maxOutput)} of a cell's logs are kept, and the step says that they were cut.`,
      action: `Printed ${formatSize(bounds.output)}.`,
      async examine({ shared }) {
        const { outputs, execution } = await (await shared()).run(["resources.output", bounds.output]);
        const kept = Buffer.byteLength(logsOf(outputs));
        const passed = execution.truncated && kept <= maxOutput + NOTICE_BYTES;
        return { passed, observed: `${formatSize(kept)} kept; truncated is ${execution.truncated}` };
      },
    },
    {
      id: "images",
      promise: `At most ${maxImages} of a cell's images are kept, and the step says that they were cut.`,
      action: `Showed ${bounds.images} images of one pixel.`,
      async examine({ shared }) {
        const { outputs, execution } = await (await shared()).run(["resources.images", bounds.images]);
        const kept = imagesOf(outputs).length;
        const passed = execution.truncated && kept <= maxImages;
        return { passed, observed: `${kept} kept; truncated is ${execution.truncated}` };
      },
    },
  ];
}
