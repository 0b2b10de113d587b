import { ThreadboxError } from "../errors.js";
import type { Output } from "../interpreter/cells/step.js";
import type { Interpreter } from "../interpreter/interpreter.js";
import type { CodeCall, CodeTool, LoopEvent } from "./conversation.js";
import { unlessAborted } from "./waiting.js";

/** Ends a code call that could not run, with the reason as its logs. */
export function* refuseCode(call: CodeCall, reason: string): Generator<LoopEvent> {
  const piece: Output = { type: "logs", logs: `Error: ${reason}` };
  call.outputs = [piece];
  yield { type: "code_output", index: 0, piece: { ...piece } };
}

/** Runs the call's code and fills in its outputs. Returns whether the code succeeded. */
export async function* runCode(
  interpreter: Interpreter,
  { thread, runId, assistantId }: CodeTool,
  call: CodeCall,
  signal: AbortSignal,
): AsyncGenerator<LoopEvent, boolean> {
  const waiting: LoopEvent[] = [];
  let wake = (): void => {};
  let isOver = false;
  const output = (index: number, piece: Output): void => {
    waiting.push({ type: "code_output", index, piece });
    wake();
  };
  const end = (): void => {
    isOver = true;
    wake();
  };
  let started = (): void => {};
  const hasStarted = new Promise<void>((resolve) => (started = resolve));
  const running = interpreter.execute(
    thread,
    { code: call.code, runId, assistantId, toolCallId: call.id, mustExist: true, signal },
    { output, started: () => started() },
  );
  // A cell that is cancelled while it waits its turn will not run. One that has begun is followed to its end.
  await unlessAborted(Promise.race([hasStarted, running.then(end, end)]), signal);
  while (!isOver || waiting.length > 0) {
    if (waiting.length > 0) yield* waiting.splice(0);
    else await new Promise<void>((resolve) => (wake = resolve));
  }
  try {
    const { outputs, execution, error } = await running;
    if (error) throw new ThreadboxError("unavailable", error);
    call.outputs = outputs;
    call.files = execution.files.map(({ path }) => path);
    return execution.outcome === "ok";
  } catch (error) {
    if (!(error instanceof ThreadboxError && error.code === "too_large")) throw error;
    yield* refuseCode(call, error.message);
    return false;
  }
}
