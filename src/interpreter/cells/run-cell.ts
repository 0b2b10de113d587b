import { explain, messageOf } from "../../errors.js";
import { SandboxFault } from "../../sandbox/fault.js";
import type { CellReport } from "../../sandbox/sandbox.js";
import type { Context } from "../context.js";
import { Displays } from "../output/displays.js";
import * as notices from "../output/notices.js";
import type { Transcript } from "../output/transcript.js";
import type { ThreadSandbox } from "../threads/thread-sandbox.js";
import type { PendingChanges } from "../workspace/pending-changes.js";
import { type Execution, logsOf, type Step } from "./step.js";
import { NO_EXECUTION } from "./step-records.js";
import { judgeFault, judgeReport, type Verdict } from "./verdict.js";

export interface CellRun {
  step: Step;
  threadSandbox: ThreadSandbox;
  transcript: Transcript;
  pending: PendingChanges;
  timeoutSeconds: number;
  signal: AbortSignal;
}

export interface CellResult {
  execution: Execution;
  /** The fault of the service that makes the step fail. */
  error: string | undefined;
}

/** Says what happened to the variables before this cell, and returns the same for the step's fields. */
function announceRestore({ threadSandbox, transcript }: CellRun): Pick<Execution, "variables" | "lost_variables"> {
  const { variables = "kept", lost = [], notices: unplaced = [] } = threadSandbox.restoreReport ?? {};
  threadSandbox.restoreReport = undefined;
  if (variables === "lost") transcript.note(notices.lostNotice("before", lost));
  else if (lost.length > 0) transcript.note(notices.partlyRestoredNotice(lost));
  for (const notice of unplaced) transcript.note(notice);
  return { variables, lost_variables: lost };
}

async function runInSandbox(run: CellRun, displays: Displays): Promise<CellReport | SandboxFault> {
  const { step, threadSandbox, transcript, pending, timeoutSeconds, signal } = run;
  const cell = { code: step.code, language: step.language, timeoutMs: timeoutSeconds * 1000, signal };
  let images = 0;
  try {
    return await threadSandbox.sandbox.run(cell, {
      log: (bytes) => transcript.write(bytes),
      gap: (bytes) => transcript.gap(bytes),
      async image(data) {
        const image = await pending.image(data, `image-${++images}`);
        if (image === "not an image") pending.notices.add(notices.NOT_AN_IMAGE);
        else if (image === "no room") pending.notices.add(notices.IMAGE_UNSTORED);
        else if (image) transcript.image(image.id);
      },
      display: (forms) => displays.begin(forms),
      displayed: () => displays.end(),
      file: (file, data) => pending.file(file, data),
      change: (change) => pending.change(change),
    });
  } catch (error) {
    // Half a report would leave the stored /mnt/data in a state that the sandbox never had.
    pending.giveUp();
    return error instanceof SandboxFault ? error : new SandboxFault("removed", messageOf(error));
  }
}

/** Follows the variables through the cell, given what had happened to them before it. */
function followVariables(
  { threadSandbox, transcript }: CellRun,
  before: Pick<Execution, "variables" | "lost_variables">,
  report: CellReport | undefined,
): Pick<Execution, "variables" | "lost_variables"> {
  const isGone = !report || report.variables === "lost";
  if (isGone || report.lost_before) {
    const lost = [...before.lost_variables, ...threadSandbox.names];
    transcript.note(notices.lostNotice(isGone ? "during" : "before", threadSandbox.names));
    // A sandbox that has ended keeps its names, so that the next one can list them as lost too.
    if (report) threadSandbox.names = isGone ? [] : (report.names ?? []);
    return { variables: "lost", lost_variables: lost };
  }
  threadSandbox.names = report.names ?? threadSandbox.names;
  if (report.variables === "kept") return before;
  transcript.note(notices.ROLLED_BACK);
  return before.variables === "lost" ? before : { ...before, variables: "rolled_back" };
}

/** Runs a cell, fills its transcript and its pending changes, and says how it went. Stores nothing but images. */
export async function runCell({ onError }: Context, run: CellRun): Promise<CellResult> {
  const { threadSandbox, transcript, pending, timeoutSeconds, signal } = run;
  const { limits } = threadSandbox.sandbox;
  const before = announceRestore(run);
  const began = performance.now();
  const displays = new Displays(transcript);
  const ending = await runInSandbox(run, displays);
  const report = ending instanceof SandboxFault ? undefined : ending;
  const circumstances = { timeoutSeconds, memory: limits.memory, wasInterrupted: signal.aborted };
  const verdict: Verdict =
    ending instanceof SandboxFault ? judgeFault(ending, circumstances) : judgeReport(ending, circumstances);
  const files = await pending.compare();

  transcript.close();
  if (notices.showsNetworkFailure(logsOf(transcript.outputs))) transcript.note(notices.NO_NETWORK);
  if (report?.dropped_images) transcript.note(notices.imagesCutNotice(report.dropped_images, limits.maxImages));
  if (pending.unstored.size > 0) transcript.note(notices.unstoredNotice([...pending.unstored.keys()]));
  for (const notice of [...pending.notices, ...verdict.notices]) transcript.note(notice);
  const variables = followVariables(run, before, report);
  for (const sentence of report?.notices ?? []) transcript.note(notices.sandboxNotice(sentence));

  let error = verdict.error;
  if (pending.failure) {
    onError(pending.failure);
    threadSandbox.sandbox.repeatChanges();
    error = `The cell's files could not be stored. ${messageOf(explain(pending.failure) ?? "See the service's log.")}`;
    transcript.note(`[${error}]`);
  }
  const execution: Execution = {
    outcome: verdict.outcome,
    ...variables,
    duration_ms: Math.min(report?.duration_ms ?? Number.POSITIVE_INFINITY, Math.round(performance.now() - began)),
    peak_memory_bytes: Math.min(report?.peak_memory_bytes ?? 0, limits.memory),
    truncated: transcript.isTruncated || Boolean(report?.dropped_images) || pending.notices.has(notices.IMAGE_UNSTORED),
    files,
    ...(await displays.fields(report?.dropped_displays ?? 0, (bytes) => pending.takeRoom(bytes))),
  };
  return { execution, error };
}

/** For a cell that was interrupted while it waited. */
export function skipCell(transcript: Transcript): CellResult {
  transcript.note(notices.NEVER_RAN);
  return { execution: { ...NO_EXECUTION, outcome: "interrupted", variables: "kept" }, error: undefined };
}
