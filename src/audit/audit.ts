import { messageOf, ThreadboxError } from "../errors.js";
import type { ThreadRef } from "../interpreter/cells/step.js";
import { newId } from "../store/ids.js";
import { DEFAULT_TENANT } from "../tenants/keys.js";
import type { Check, Observation, Origin, Promised } from "./check.js";
import { filesystemChecks } from "./checks/filesystem.js";
import { networkChecks } from "./checks/network.js";
import { originChecks } from "./checks/origins.js";
import { privilegeChecks } from "./checks/privileges.js";
import { resourceChecks } from "./checks/resources.js";
import { timeChecks } from "./checks/time.js";
import { openSubject, type Target } from "./opening.js";
import type { Subject } from "./subject.js";

export type CheckResult = Omit<Check, "examine"> & Observation;

/** The checks for one audit: all of them, or those with the given ids. */
export function checksFor(promised: Promised, ids?: string[]): Check[] {
  const groups = [timeChecks, resourceChecks, originChecks, networkChecks, privilegeChecks, filesystemChecks];
  const all = groups.flatMap((group) => group(promised));
  const known = all.map(({ id }) => id);
  const unknown = ids?.find((id) => !known.includes(id));
  if (unknown !== undefined) {
    throw new ThreadboxError("invalid_request", `There is no check "${unknown}". The checks are: ${known.join(", ")}.`);
  }
  return all.filter(({ id }) => ids?.includes(id) ?? true);
}

/** Runs the checks one at a time. A check that cannot be carried out has failed. */
export async function* runChecks(target: Target, checks: Check[]): AsyncGenerator<CheckResult> {
  const open = (threads: ThreadRef[], origin: Origin): Promise<Subject> => {
    const thread = { tenant: DEFAULT_TENANT, id: newId("audit-") };
    threads.push(thread);
    return openSubject(target, thread, origin);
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
        product: target.launcher.installation.product,
        listener: async () => target.launcher.listener?.(),
        fresh: (origin = "cold") => open(own, origin),
        async shared() {
          if (!shared || (await shared.container.state()) === "gone") shared = await open(lasting, "pooled");
          return shared;
        },
      }).catch((error) => ({ passed: false, observed: `could not be checked: ${messageOf(error)}` }));
      await remove(own);
      yield { ...check, ...observation };
    }
  } finally {
    await remove(lasting);
  }
}
