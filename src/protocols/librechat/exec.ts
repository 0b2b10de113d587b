import { z } from "@hono/zod-openapi";
import { ThreadboxError } from "../../errors.js";
import { type FinishedStep, type Language, logsOf } from "../../interpreter/cells/step.js";
import { MAX_CODE_BYTES } from "../../interpreter/interpreter.js";
import { unstoredLostNotice } from "../../interpreter/output/notices.js";
import { formatSize } from "../../sizes.js";
import { newId } from "../../store/ids.js";
import type { CallResult, Executor } from "./executor.js";
import { ID_LENGTH } from "./storage.js";

const MAX_FILES = 10_000;
const LANGUAGES = new Map<string, Language>([
  ["py", "python"],
  ["python", "python"],
  ["bash", "bash"],
]);

const id = z.string().max(256);

/** Not strict: LibreChat passes on whatever else the model or its host adds. */
export const ExecRequest = z
  .object({
    lang: id.describe("`py` or `bash`."),
    code: z.string(),
    args: z.array(z.string()).nullish(),
    user_id: id.nullish(),
    session_id: id.nullish(),
    runtime_session_hint: z.string().max(1024).nullish(),
    files: z
      .array(
        z.object({
          id,
          name: z.string().max(4096).nullish(),
          storage_session_id: id.nullish(),
          session_id: id.nullish(),
        }),
      )
      .max(MAX_FILES)
      .nullish(),
  })
  .openapi("LibreChatExecRequest");
type ExecRequest = z.infer<typeof ExecRequest>;

export const ExecResult = z
  .object({
    session_id: z.string(),
    stdout: z.string(),
    stderr: z.string().describe("Empty unless the cell failed."),
    files: z.array(z.object({ id: z.string(), name: z.string(), storage_session_id: z.string() })),
    deleted_files: z.array(z.string()),
  })
  .openapi("LibreChatExecResult");
type ExecResult = z.infer<typeof ExecResult>;

function withArguments(code: string, language: Language, args: string[]): string {
  if (args.length === 0) return code;
  // Quoting more than could ever run would keep other requests waiting.
  if (args.reduce((sum, arg) => sum + arg.length, 0) > MAX_CODE_BYTES) {
    const message = `The arguments are larger than the limit of ${formatSize(MAX_CODE_BYTES)}. Upload data as a file.`;
    throw new ThreadboxError("too_large", message, { param: "args" });
  }
  if (language === "python") return `__import__("sys").argv = ${JSON.stringify(["main.py", ...args])}\n${code}`;
  return `set -- ${args.map((arg) => `'${arg.split("'").join("'\\''")}'`).join(" ")}\n${code}`;
}

/** A cell's two streams are one text. That of a failed cell is `stderr`, from its traceback on if it has one. */
function streamsOf({ status, outputs, execution }: FinishedStep): { stdout: string; stderr: string } {
  const logs = logsOf(outputs);
  if (status === "completed" && execution.outcome === "ok") return { stdout: logs, stderr: "" };
  const start = Math.max(logs.search(/^Traceback \(most recent call last\)/m), 0);
  return { stdout: logs.slice(0, start), stderr: logs.slice(start) };
}

function render({ sessionId, step, generated, deleted, missing, gone, reverted }: CallResult): ExecResult {
  const { stdout, stderr } = streamsOf(step);
  const notices = missing.map(
    (name) => `[${JSON.stringify(name)} is no longer stored. Ask for it to be uploaded again.]\n`,
  );
  if (gone.length > 0) notices.push(`${unstoredLostNotice(gone, "gone")}\n`);
  if (reverted.length > 0) notices.push(`${unstoredLostNotice(reverted, "back at an earlier version")}\n`);
  const files = generated.map(({ id, name }) => ({ id, name, storage_session_id: sessionId }));
  return { session_id: sessionId, stdout, stderr: notices.join("") + stderr, files, deleted_files: deleted };
}

/** LibreChat hides an error's text from the model, so what the model can put right is told as a failed cell. */
function nothingRan(reason: string): ExecResult {
  const stderr = `[Nothing ran. ${reason}]\n`;
  return { session_id: newId("", ID_LENGTH), stdout: "", stderr, files: [], deleted_files: [] };
}

export async function exec(
  executor: Executor,
  request: ExecRequest,
  { tenant, user, signal, bytes }: { tenant: string; user?: string; signal: AbortSignal; bytes: number },
): Promise<ExecResult> {
  const language = LANGUAGES.get(request.lang);
  if (!language) return nothingRan('This sandbox runs only Python (lang "py") and bash (lang "bash").');
  const files = (request.files ?? []).map((file) => {
    const sessionId = file.storage_session_id ?? file.session_id ?? request.session_id ?? "";
    return { sessionId, id: file.id, name: file.name ?? undefined };
  });
  try {
    const result = await executor.run({
      tenant,
      user: user ?? request.user_id ?? undefined,
      hint: request.runtime_session_hint ?? undefined,
      sessionId: request.session_id ?? undefined,
      files,
      bytes,
      cell: { code: withArguments(request.code, language, request.args ?? []), language, signal },
    });
    return render(result);
  } catch (error) {
    const isMendable = error instanceof ThreadboxError && ["invalid_request", "too_large"].includes(error.code);
    if (isMendable) return nothingRan(error.message);
    throw error;
  }
}
