import { buffer } from "node:stream/consumers";
import { z } from "zod";
import { ThreadboxError } from "../errors.js";
import type { Files } from "../files/files.js";
import { type FinishedStep, logsOf, type ThreadRef } from "../interpreter/cells/step.js";
import type { Interpreter } from "../interpreter/interpreter.js";
import { NO_ROOM } from "../interpreter/output/notices.js";
import { formatSize, MiB } from "../sizes.js";
import type { StoreFileError } from "./tables.js";

/** About five million tokens. */
const MAX_TEXT_BYTES = 20 * MiB;
const TIMEOUT_SECONDS = 600;
const MAX_MESSAGE_LENGTH = 300;
/** The first line of the extractor's file. The text follows it. */
const Verdict = z.object({ code: z.enum(["unsupported_file", "invalid_file"]), message: z.string() }).nullable();

export type Extraction = { text: string } | { error: StoreFileError };

export interface ExtractionContext {
  interpreter: Interpreter;
  files: Files;
}

function invalid(message: string): Extraction {
  return { error: { code: "invalid_file", message } };
}

/** The file was written by a process that had just parsed a stranger's document, so none of it is believed. */
export function parseExtraction(bytes: Buffer): Extraction {
  const end = bytes.indexOf("\n");
  try {
    const verdict = Verdict.parse(JSON.parse(bytes.toString("utf8", 0, end)));
    if (verdict) return { error: { code: verdict.code, message: verdict.message.slice(0, MAX_MESSAGE_LENGTH) } };
  } catch {
    return invalid("The file could not be parsed.");
  }
  const text = bytes.toString("utf8", end + 1).replaceAll("\0", "");
  return text.trim() === "" ? invalid("The file has no text.") : { text };
}

function failureOf({ error, execution: { outcome } }: FinishedStep): Extraction {
  if (error) return { error: { code: "server_error", message: error } };
  if (outcome === "timeout") return invalid("Reading the file took too long. Split it into smaller files.");
  if (outcome === "memory_limit") return invalid("Reading the file takes more memory than a sandbox has (--memory).");
  if (outcome === "crashed") return invalid("The file could not be parsed.");
  return {
    error: {
      code: "server_error",
      message: "The sandbox could not extract text. An --image must be built on the default one.",
    },
  };
}

/** Reads a File's text in the sandbox of a scratch thread, and leaves its /mnt/data empty for the next. */
export async function extract(
  { interpreter, files }: ExtractionContext,
  thread: ThreadRef,
  fileId: string,
  signal: AbortSignal,
): Promise<Extraction> {
  // A JSON string of an id that we made is a Python string too.
  const code = `from threadbox_agent.extract.job import run\nrun(${JSON.stringify(fileId)}, ${MAX_TEXT_BYTES})`;
  const timeoutSeconds = Math.min(TIMEOUT_SECONDS, interpreter.settings.maxTimeoutSeconds);
  let step: FinishedStep;
  try {
    step = await interpreter.execute(thread, { code, fileIds: [fileId], timeoutSeconds, signal });
  } catch (error) {
    if (!(error instanceof ThreadboxError && error.code === "invalid_request")) throw error;
    return invalid(
      `The file does not fit in a sandbox's ${formatSize(interpreter.settings.sandbox.storage)} (--storage).`,
    );
  }
  signal.throwIfAborted();
  const result = step.execution.files.find(({ path }) => path === `/mnt/data/${fileId}.extracted`);
  if (!result && logsOf(step.outputs).includes(NO_ROOM)) throw files.quota.exceeded();
  if (!result || step.execution.outcome !== "ok") return failureOf(step);
  if (result.bytes > MAX_TEXT_BYTES + MAX_MESSAGE_LENGTH) return invalid("The file could not be parsed.");
  const bytes = await buffer(await files.open(await files.get(thread.tenant, result.id)));
  await files.delete(thread.tenant, result.id);
  for (const { path } of await interpreter.listFiles(thread)) await interpreter.removeFile(thread, path);
  return parseExtraction(bytes);
}
