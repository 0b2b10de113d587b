// The run_code tool as a model sees it, through MCP and through the package's client.
import { z } from "zod";
import { formatSize } from "../../sizes.js";
import { type GeneratedFile, Language } from "./step.js";

export const FILES_NAMED = 50;

export const RUN_CODE = {
  name: "run_code",
  description:
    "Runs Python in a notebook-like sandbox, and returns what it printed and the value of its last expression. " +
    "Variables, imports and files are kept from one call to the next. The working directory is /mnt/data: " +
    "the user's files are there, and files written there are handed to the user, as are matplotlib figures. " +
    "pandas, numpy, matplotlib and other data libraries are installed. There is no network, so nothing can be " +
    "downloaded or installed.",
};

export const RunCodeArguments = z.object({
  code: z.string().describe("The code to run."),
  language: Language.optional().describe("By default, python."),
});

/** A cell's logs, then a line for each file that it wrote. Never empty: some models take that for a failure. */
export function reportCell(logs: string, files: GeneratedFile[], notes: string[] = []): string {
  const written = files.slice(0, FILES_NAMED).map(({ path, bytes }) => `[Wrote ${path} (${formatSize(bytes)}).]`);
  const more = files.length > FILES_NAMED ? [`[Wrote ${files.length - FILES_NAMED} more files.]`] : [];
  const lines = [logs.trimEnd(), ...notes, ...written, ...more].filter((line) => line !== "");
  return lines.join("\n") || "[The code ran, and printed nothing.]";
}
