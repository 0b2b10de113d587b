import { explain, ThreadboxError } from "../../errors.js";
import { BlobOutage } from "../../store/blobs/blobs.js";
import { newId } from "../../store/ids.js";
import { now } from "../../store/schema.js";
import type { Context } from "../context.js";
import { Transcript } from "../output/transcript.js";
import type { LiveThread } from "../threads/live-thread.js";
import { noSuchThread, reviseThread, type ThreadRecord } from "../threads/records.js";
import { retryUnstored, type ThreadSandbox } from "../threads/thread-sandbox.js";
import { findAttachable } from "../workspace/attachments.js";
import { dropUnstored } from "../workspace/entries.js";
import { PendingChanges } from "../workspace/pending-changes.js";
import { prepare } from "../workspace/prepare.js";
import { type CellResult, runCell, skipCell } from "./run-cell.js";
import type { CellRequest, FinishedStep, Step, StepObserver } from "./step.js";
import { findRepeatedStep, finishStep, insertStep, NO_EXECUTION } from "./step-records.js";

const FILES_WAIT =
  "The cell ran, but the storage for its files cannot be reached. They will be stored with the thread's next step.";

type Request = CellRequest & { signal: AbortSignal };

interface Begun {
  step: Step;
  thread: ThreadRecord;
  threadSandbox: ThreadSandbox | undefined;
  /** False when the cell was interrupted before it could begin. */
  runs: boolean;
}

function newStep(threadId: string, request: CellRequest): Step {
  return {
    id: newId("step_"),
    threadId,
    status: "in_progress",
    createdAt: now(),
    finishedAt: null,
    language: request.language ?? "python",
    code: request.code,
    runId: request.runId ?? "",
    assistantId: request.assistantId ?? "",
    toolCallId: request.toolCallId ?? newId("call_"),
    outputs: [],
    execution: null,
    error: null,
  };
}

/** Readies the sandbox and stores the step as in progress. An error up to here leaves no step behind. */
async function begin(context: Context, live: LiveThread, thread: ThreadRecord | undefined, request: Request) {
  if (!thread && request.mustExist) throw noSuchThread(live.ref.id);
  const { signal } = request;
  const step = newStep(live.ref.id, request);
  let runs = false;
  const { thread: prepared, threadSandbox } = await prepare(context, live, {
    thread,
    attachments: await findAttachable(context.files, live.ref.tenant, request.fileIds ?? []),
    async openSandbox() {
      if (signal.aborted) return live.threadSandbox;
      return live
        .openSandbox(thread, signal)
        .catch((error) => (error === signal.reason ? undefined : Promise.reject(error)));
    },
    changes() {
      const owner = context.store.lease.id;
      runs = !signal.aborted;
      if (!runs || !live.threadSandbox?.restoreReport) return { owner };
      // Saved variables are out of date from the moment that a cell runs.
      return { owner, snapshot: null, variables: JSON.stringify(live.threadSandbox.names) };
    },
    async also(db, current) {
      // This step's logs will say so.
      if (runs && live.threadSandbox?.restoreReport) await dropUnstored(db, current.key);
      await insertStep(db, current, step, request.idempotencyKey);
    },
    durable: false,
  });
  return { step, thread: prepared, threadSandbox, runs };
}

function finished(step: Step, { outputs }: Transcript, { execution, error }: CellResult): FinishedStep {
  const status = error ? "failed" : execution.outcome === "interrupted" ? "cancelled" : "completed";
  return { ...step, status, finishedAt: now(), outputs, execution, error: error ?? null };
}

/** For a cell that may have run. Clients repeat a request that gets a 503, which without a key would run it twice. */
export function unlessRepeatable({ idempotencyKey }: CellRequest, error: unknown): unknown {
  const known = explain(error);
  if (idempotencyKey || (known?.code !== "unavailable" && known?.code !== "overloaded")) return error;
  const message = `The cell may have run: see the thread's steps before you send it again. ${known.message}`;
  return new ThreadboxError("outcome_unknown", message, { cause: error });
}

async function complete(context: Context, live: LiveThread, begun: Begun, request: Request, observer: StepObserver) {
  const { step, thread, threadSandbox } = begun;
  const { signal, timeoutSeconds = context.settings.timeoutSeconds } = request;
  const transcript = new Transcript(context.settings.sandbox.maxOutput, observer.output);
  const pending = new PendingChanges(context, thread);
  const runs = begun.runs && threadSandbox;
  let result: CellResult | undefined;
  try {
    observer.started?.(step);
    if (runs) await retryUnstored(context, threadSandbox);
    result = runs
      ? await runCell(context, { step, threadSandbox, transcript, pending, timeoutSeconds, signal })
      : skipCell(transcript);
    const done = finished(step, transcript, result);
    const revised = await pending.commit(async (db) => {
      await finishStep(db, done);
      return reviseThread(db, thread, { owner: null, ...(runs && { variables: JSON.stringify(threadSandbox.names) }) });
    });
    if (threadSandbox) threadSandbox.thread = revised;
    if (runs) pending.updateUnstored(threadSandbox.unstored);
    return done;
  } catch (error) {
    threadSandbox?.sandbox.repeatChanges();
    live.unfinished = {
      error: `This cell's result could not be stored. ${explain(error)?.message ?? "See the service's log."}`,
      execution: { ...(result?.execution ?? NO_EXECUTION), files: [], displays: undefined },
    };
    throw unlessRepeatable(request, error instanceof BlobOutage ? new BlobOutage(error.cause, FILES_WAIT) : error);
  } finally {
    await pending.close();
  }
}

/** One cell, from its turn in the thread's queue until its step is on disk. */
export async function execute(
  context: Context,
  live: LiveThread,
  request: Request,
  observer: StepObserver,
): Promise<{ step: FinishedStep; isRepeat: boolean }> {
  const { idempotencyKey, signal } = request;
  const begun = await live.withClaim<Begun | FinishedStep>(async (thread) => {
    const repeated = idempotencyKey ? await findRepeatedStep(context.store.db, live.ref, idempotencyKey) : undefined;
    return repeated ?? begin(context, live, thread, request);
  }, signal);
  if ("execution" in begun) return { step: begun, isRepeat: true };
  return { step: await complete(context, live, begun, request, observer), isRepeat: false };
}
