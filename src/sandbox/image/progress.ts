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

/** Follows a pull, import or build. The engine answers 200 at once and reports a failure inside the stream. */
export async function followProgress(host: Host, stream: NodeJS.ReadableStream): Promise<void> {
  for await (const line of createInterface({ input: stream })) {
    if (!line.trim()) continue;
    const event: ProgressEvent = JSON.parse(line);
    const failure = event.errorDetail?.message ?? event.error;
    if (failure) throw new ThreadboxError("setup_failed", `The image could not be made: ${failure}`);
    const text = stripVTControlCharacters(event.stream ?? event.status ?? "");
    if (/^(Step \d|Collecting |Installing coll|Get:\d|Pulling from|E: |W: |ERROR|WARNING)/.test(text.trim())) {
      reportOutput(host, text.replace(/ \(from -r .*| {2,}.*/g, ""));
    }
  }
}
