import { messageOf, ThreadboxError } from "../errors.js";
import type { ThreadRef } from "../interpreter/cells/step.js";
import type { Interpreter } from "../interpreter/interpreter.js";
import type { Engine } from "../sandbox/docker/engine.js";
import { containersOf } from "../sandbox/docker/inspection.js";
import { newId } from "../store/ids.js";
import { DEFAULT_TENANT } from "../tenants/keys.js";
import type { Check, Observation, Promised } from "./check.js";
import { filesystemChecks } from "./checks/filesystem.js";
import { networkChecks } from "./checks/network.js";
import { privilegeChecks } from "./checks/privileges.js";
import { resourceChecks } from "./checks/resources.js";
import { timeChecks } from "./checks/time.js";
import { PROBE_SECONDS, Subject } from "./subject.js";

export type CheckResult = Omit<Check, "examine"> & Observation;

/** What is audited. Nothing else may use the interpreter meanwhile, and its pool must keep no sandbox warm. */
export interface Target {
  interpreter: Interpreter;
  engine: Engine;
  /** The owner in the labels of the interpreter's containers. */
  ownerId: string;
}

/** The checks for one audit: all of them, or those with the given ids. */
export function checksFor(promised: Promised, ids?: string[]): Check[] {
  const groups = [timeChecks, resourceChecks, networkChecks, privilegeChecks, filesystemChecks];
  const all = groups.flatMap((group) => group(promised));
  const known = all.map(({ id }) => id);
  const unknown = ids?.find((id) => !known.includes(id));
  if (unknown !== undefined) {
    throw new ThreadboxError("invalid_request", `There is no check "${unknown}". The checks are: ${known.join(", ")}.`);
  }
  return all.filter(({ id }) => ids?.includes(id) ?? true);
}

/** Starts a thread's sandbox, and finds its container as the one that is new. Probes against the clock are loaded now. */
async function openSubject({ interpreter, engine, ownerId }: Target, thread: ThreadRef): Promise<Subject> {
  const before = (await containersOf(engine, ownerId)).map(({ id }) => id);
  await interpreter.execute(thread, { code: "import threadbox_agent.probes.timing", timeoutSeconds: PROBE_SECONDS });
  const container = (await containersOf(engine, ownerId)).find(({ id }) => !before.includes(id));
  if (!container) throw new Error("the sandbox ended as soon as it had started");
  return new Subject(interpreter, thread, container, await container.confinement());
}

/** Runs the checks one at a time. A check that cannot be carried out has failed. */
export async function* runChecks(target: Target, checks: Check[]): AsyncGenerator<CheckResult> {
  const open = (threads: ThreadRef[]): Promise<Subject> => {
    const thread = { tenant: DEFAULT_TENANT, id: newId("audit-") };
    threads.push(thread);
    return openSubject(target, thread);
  };
  // There is no thread if its sandbox never started.
  const remove = (threads: ThreadRef[]) =>
    Promise.allSettled(threads.map((thread) => target.interpreter.deleteThread(thread)));
  const lasting: ThreadRef[] = [];
  let shared: Subject | undefined;
  try {
    for (const { examine, ...check } of checks) {
      const own: ThreadRef[] = [];
      const observation = await examine({
        fresh: () => open(own),
        async shared() {
          if (!shared || (await shared.container.state()) === "gone") shared = await open(lasting);
          return shared;
        },
      }).catch((error) => ({ passed: false, observed: `could not be checked: ${messageOf(error)}` }));
      await remove(own);
      yield { ...check, observed: observation.observed, passed: observation.passed };
    }
  } finally {
    await remove(lasting);
  }
}
