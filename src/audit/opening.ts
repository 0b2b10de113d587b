import type { ThreadRef } from "../interpreter/cells/step.js";
import type { Interpreter } from "../interpreter/interpreter.js";
import type { Launcher } from "../sandbox/launcher.js";
import type { SandboxPool } from "../sandbox/pool.js";
import type { Origin } from "./check.js";
import { PROBE_SECONDS, Subject } from "./subject.js";

/** What is audited. Nothing else may use the interpreter meanwhile, and its pool must not refill by itself. */
export interface Target {
  interpreter: Interpreter;
  pool: SandboxPool;
  /** False where the service keeps no sandbox warm, and so no user gets one. */
  usesPool: boolean;
  launcher: Launcher;
}

/** Starts a thread's sandbox, and finds its container as the one that is new. Probes against the clock are loaded now. */
export async function openSubject(target: Target, thread: ThreadRef, origin: Origin): Promise<Subject> {
  const { interpreter, pool, launcher } = target;
  const run = (code: string) => interpreter.execute(thread, { code, timeoutSeconds: PROBE_SECONDS });
  if (origin === "restored") {
    await run("saved = 1");
    await interpreter.evict(thread);
  }
  const before = (await launcher.containers()).map(({ id }) => id);
  // As in the service, a thread that comes back takes a warm sandbox.
  if (origin !== "cold" && target.usesPool) await pool.warmOne();
  const { variables } = (await run("import threadbox_agent.probes.timing")).execution;
  if (origin === "restored" && variables !== "restored") throw new Error(`the variables were ${variables}`);
  const container = (await launcher.containers()).find(({ id }) => !before.includes(id));
  if (!container) throw new Error("the sandbox ended as soon as it had started");
  return new Subject(interpreter, thread, container, await container.confinement());
}
