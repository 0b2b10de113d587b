import { createInterface } from "node:readline";
import { stripVTControlCharacters } from "node:util";
import { ThreadboxError } from "../../errors.js";
import { type Host, reportOutput } from "../host.js";

interface ProgressEvent {
  stream?: string;
  status?: string;
  error?: string;
  errorDetail?: { message?: string };
}

const MILESTONE = /^(Step \d|Collecting |Installing coll|Get:\d|Pulling from|E: |W: |ERROR|WARNING)/;
const LINES_BEFORE_FAILURE = 15;

function failureOf(reason: string, lastLines: string[]): ThreadboxError {
  // The engine quotes the whole failed command, which says less than that command's last words.
  const lines = /returned a non-zero code/.test(reason) && lastLines.length > 0 ? ["", ...lastLines] : [` ${reason}`];
  return new ThreadboxError("setup_failed", `The image could not be made:${lines.join("\n  ")}`);
}

/** Follows a pull, import or build. The engine answers 200 at once and reports a failure inside the stream. */
export async function followProgress(host: Host, stream: NodeJS.ReadableStream): Promise<void> {
  let lastLines: string[] = [];
  for await (const json of createInterface({ input: stream })) {
    if (!json.trim()) continue;
    const event: ProgressEvent = JSON.parse(json);
    const failure = event.errorDetail?.message ?? event.error;
    if (failure) throw failureOf(failure, lastLines);
    for (const text of stripVTControlCharacters(event.stream ?? event.status ?? "").split(/[\r\n]+/)) {
      const line = text.trim();
      if (MILESTONE.test(line)) reportOutput(host, line.replace(/ \(from -r .*| {2,}.*/g, ""));
      if (/^Step \d/.test(line)) lastLines = [];
      else if (line && !/^--->|^Removing intermediate/.test(line)) {
        lastLines = [...lastLines, line].slice(-LINES_BEFORE_FAILURE);
      }
    }
  }
}
