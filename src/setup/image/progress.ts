import { createInterface } from "node:readline";
import { stripVTControlCharacters } from "node:util";
import { ThreadboxError } from "../../errors.js";
import { type Host, reportOutput } from "../host.js";
import { readBuildKitStatus } from "./buildkit-status.js";

interface ProgressEvent {
  id?: string;
  aux?: unknown;
  stream?: string;
  status?: string;
  error?: string;
  errorDetail?: { message?: string };
}

/** The classic builder's, Podman's and BuildKit's. */
const STEP = /^(Step \d|(\[\d+\/\d+\] )?STEP \d|\[(\S+ +)? *\d+\/\d+\] )/;
const MILESTONE = /^(Collecting |Installing coll|Get:\d|Pulling from|E: |W: |ERROR|WARNING)/;
const FAILED_COMMAND = /returned a non-zero code|did not complete successfully|executor failed running|exit status \d/;
const LINES_BEFORE_FAILURE = 15;

function failureOf(reason: string, lastLines: string[]): ThreadboxError {
  // The engine quotes the whole failed command, which says less than that command's last words.
  const lines = FAILED_COMMAND.test(reason) && lastLines.length > 0 ? ["", ...lastLines] : [` ${reason}`];
  return new ThreadboxError("setup_failed", `The image could not be made:${lines.join("\n  ")}`);
}

function textOf({ id, aux, stream, status }: ProgressEvent): string {
  if (id !== "moby.buildkit.trace" || typeof aux !== "string") return stream ?? status ?? "";
  const { running, output } = readBuildKitStatus(Buffer.from(aux, "base64"));
  return [...running.filter((name) => STEP.test(name)), output].join("\n");
}

/** Follows a pull, import or build. The engine answers 200 at once and reports a failure inside the stream. */
export async function followProgress(host: Host, stream: NodeJS.ReadableStream): Promise<void> {
  const steps = new Set<string>();
  let lastLines: string[] = [];
  let failure: ThreadboxError | undefined;
  // To the end even after a failure, since only that closes BuildKit's second connection.
  for await (const json of createInterface({ input: stream })) {
    if (!json.trim()) continue;
    const event: ProgressEvent = JSON.parse(json);
    const reason = event.errorDetail?.message ?? event.error;
    if (reason) failure ??= failureOf(reason, lastLines);
    for (const text of stripVTControlCharacters(textOf(event)).split(/[\r\n]+/)) {
      const line = text.trim();
      // BuildKit announces a step several times.
      if (!line || steps.has(line) || /^--+>|^Remov\w+ intermediate/.test(line)) continue;
      const isStep = STEP.test(line);
      if (isStep) steps.add(line);
      if (isStep || MILESTONE.test(line)) reportOutput(host, line.replace(/ \(from -r .*|(?<!^\[\S*) {2,}.*/g, ""));
      lastLines = isStep ? [] : [...lastLines, line].slice(-LINES_BEFORE_FAILURE);
    }
  }
  if (failure) throw failure;
}
