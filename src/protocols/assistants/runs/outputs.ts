import { z } from "zod";
import { ThreadboxError } from "../../../errors.js";
import { type Database, now } from "../../../store/schema.js";
import type { RunContext } from "./driver.js";
import type { RunEvent } from "./events.js";
import { type Run, stepOf, stepsOf, updateStep } from "./records.js";

export const ToolOutputs = z.array(z.object({ tool_call_id: z.string(), output: z.string().nullish() }));
export type ToolOutputs = z.infer<typeof ToolOutputs>;

/** Completes the step that waits for these outputs, and queues the run again. Call it inside a write. */
export async function acceptOutputs(
  db: Database,
  { transitions, store }: RunContext,
  waiting: Run,
  outputs: ToolOutputs,
): Promise<{ run: Run; events: RunEvent[] }> {
  if (!waiting.awaited_calls) {
    throw new ThreadboxError("invalid_request", `Runs in status "${waiting.status}" do not accept tool outputs.`);
  }
  const given = new Map(outputs.map(({ tool_call_id, output }) => [tool_call_id, output ?? ""]));
  const expected = waiting.awaited_calls.map(({ id }) => id);
  if (outputs.length !== expected.length || !expected.every((id) => given.has(id))) {
    const listed = (ids: string[]): string => `[${ids.map((id) => `'${id}'`).join(", ")}]`;
    const got = listed(outputs.map(({ tool_call_id }) => tool_call_id)).slice(0, 2000);
    const message = `Expected tool outputs for call_ids ${listed(expected)}, got ${got}`;
    throw new ThreadboxError("invalid_request", message, { param: "tool_outputs" });
  }
  const open = stepOf(await stepsOf(db, waiting).where("status", "=", "in_progress").executeTakeFirstOrThrow());
  const calls = open.calls.map((call) => (call.type === "function" ? { ...call, output: given.get(call.id) } : call));
  const step = await updateStep(db, open.id, { status: "completed", finished_at: now(), calls: JSON.stringify(calls) });
  const run = await transitions.move(db, waiting, { status: "queued", owner: store.lease.id, awaited_calls: null });
  return {
    run,
    events: [
      { type: "step", run, step },
      { type: "run", run },
    ],
  };
}
