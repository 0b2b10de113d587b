import { z } from "zod";
import { FREEZE_AFTER_MS } from "../../sandbox/sandbox.js";
import { formatSize } from "../../sizes.js";
import type { Check, Observation, Promised, Subjects } from "../check.js";
import type { Subject } from "../subject.js";
import { PATIENCE_MS, reaches } from "./time.js";

/** Null where there is no limit. */
const amount = z.number().nullable();
const Limits = z.object({ memory: amount, swap: amount, processes: amount, cpus: amount });
type Limits = z.infer<typeof Limits>;

const SHOWN: Record<keyof Limits, (amount: number) => string> = {
  memory: formatSize,
  swap: formatSize,
  processes: String,
  cpus: String,
};
const NAMES = Object.keys(SHOWN) as (keyof Limits)[];

function describe(limits: Partial<Limits>, names = NAMES): string {
  return names.map((name) => `${name} ${limits[name] == null ? "unlimited" : SHOWN[name](limits[name])}`).join(", ");
}

/** The engine's record can stay as it was while the kernel's limit is lifted, so both are read. */
async function examineLimits(
  subject: Subject,
  promised: Record<keyof Limits, number>,
  isPod: boolean,
): Promise<Observation> {
  const { isGvisor, ...recorded } = await subject.container.confinement();
  const views: [string, Partial<Limits>][] = [];
  // gVisor does not show the host's cgroup.
  if (!isGvisor) views.push(["the kernel", await subject.ask(["resources.limits", Number(isPod)], Limits)]);
  // An engine records no limit on swap where the kernel keeps no account of it. The kernel's view tells if that matters.
  // Kubernetes records none at all.
  views.push(["the engine", isGvisor && !isPod ? recorded : { ...recorded, swap: recorded.swap ?? 0 }]);
  const faults = views.flatMap(([who, limits]) => {
    const loose = NAMES.filter((name) => (limits[name] ?? Number.POSITIVE_INFINITY) > promised[name] + 1e-6);
    return loose.length > 0 ? [`${who} has ${describe(limits, loose)}`] : [];
  });
  const holding = views.slice(0, 1).map(([who, limits]) => `${who} has ${describe(limits)}`);
  return { passed: faults.length === 0, observed: (faults.length > 0 ? faults : holding).join("; ") };
}

async function thawed({ shared }: Subjects): Promise<Subject> {
  const subject = await shared();
  if (!(await reaches(subject.container, "paused", FREEZE_AFTER_MS + PATIENCE_MS))) throw new Error("it never froze");
  await subject.run(["timing.sleep", 0]);
  return subject;
}

/** One check for each way in which a cell comes to run in a container, as each asks something else of the engine. */
export function originChecks({ sandbox: { memory, processes, cpus }, pool, engine }: Promised): Check[] {
  const check = (id: string, which: string, did: string, open: (subjects: Subjects) => Promise<Subject>): Check => ({
    id,
    promise: `The limits on memory, swap, processes and CPU hold in a sandbox ${which}.`,
    action: `${did}, and read its limits from the engine and from its kernel.`,
    examine: async (subjects) =>
      examineLimits(await open(subjects), { memory, swap: 0, processes, cpus }, engine === "kubernetes"),
  });
  const pooled = check("pooled", "from the warm pool", "Took a warm one", ({ shared }) => shared());
  return [
    check("cold", "that is started on demand", "Started one", ({ fresh }) => fresh("cold")),
    ...(pool === 0 ? [] : [pooled]),
    check("thawed", "that has been frozen", "Let one freeze, ran a cell", thawed),
    check("restored", "with restored variables", "Evicted a thread, brought it back", ({ fresh }) => fresh("restored")),
  ];
}
