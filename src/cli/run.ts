import { createReadStream } from "node:fs";
import { type Command, Option } from "commander";
import { messageOf, ThreadboxError } from "../errors.js";
import type { FileRecord } from "../files/files.js";
import { type FinishedStep, Language, type ThreadRef } from "../interpreter/cells/step.js";
import { MAX_CODE_BYTES } from "../interpreter/interpreter.js";
import { type Core, openCore } from "../service/core.js";
import { addCoreFlags, type CoreFlags, checkThreadFlag } from "../service/flags.js";
import { terminalHost } from "../setup/terminal-host.js";
import { formatSize } from "../sizes.js";
import { DEFAULT_TENANT } from "../tenants/keys.js";
import { checkLocalFile, replaceAttachments, saveResults, uploadLocalFile } from "./local-files.js";
import { decodeScript } from "./script.js";
import { untilStopped } from "./signals.js";

interface RunFlags extends CoreFlags {
  code?: string;
  file: string[];
  out: string;
  thread?: string;
  language?: Language;
}

async function readCode(script: string | undefined, code: string | undefined): Promise<string> {
  if (code !== undefined) {
    if (script !== undefined) throw new ThreadboxError("invalid_request", "Give a script or -c, not both.");
    return code;
  }
  if (script === undefined && process.stdin.isTTY) {
    throw new ThreadboxError("invalid_request", "Give a script, -c CODE, or code on standard input.");
  }
  const path = script === "-" ? undefined : script;
  const name = path ?? "Standard input";
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of path ? createReadStream(path) : process.stdin) {
      size += chunk.length;
      // UTF-16 takes twice the room.
      if (size > 2 * MAX_CODE_BYTES + 2) throw new Error(`code is limited to ${formatSize(MAX_CODE_BYTES)}`);
      chunks.push(chunk);
    }
  } catch (cause) {
    throw new ThreadboxError("invalid_request", `${name} cannot be read: ${messageOf(cause)}`, { cause });
  }
  return decodeScript(Buffer.concat(chunks), name);
}

async function runCell(core: Core, thread: ThreadRef, code: string, flags: RunFlags): Promise<FinishedStep> {
  const interrupt = new AbortController();
  void untilStopped().then(() => interrupt.abort());
  const uploads: FileRecord[] = [];
  try {
    for (const path of flags.file) uploads.push(await uploadLocalFile(core, thread.tenant, path));
    await replaceAttachments(core, thread, uploads);
    let lastLogs = "\n";
    const request = { code, language: flags.language, signal: interrupt.signal };
    const step = await core.interpreter.execute(thread, request, {
      output(_, piece) {
        if (piece.type !== "logs") return;
        process.stdout.write(piece.logs);
        lastLogs = piece.logs;
      },
    });
    if (!lastLogs.endsWith("\n")) process.stdout.write("\n");
    for (const path of await saveResults(core, thread.tenant, step, flags.out)) console.error(`Saved ${path}`);
    return step;
  } finally {
    const kept = flags.thread ? await core.interpreter.listFiles(thread).catch(() => []) : [];
    for (const { id } of uploads) if (!kept.some((file) => file.id === id)) await core.files.delete(thread.tenant, id);
  }
}

async function run(script: string | undefined, flags: RunFlags): Promise<void> {
  checkThreadFlag(flags.thread);
  const code = await readCode(script, flags.code);
  const language = flags.language ?? (script?.endsWith(".sh") ? "bash" : "python");
  for (const path of flags.file) await checkLocalFile(path, flags.maxUpload);
  // A reader that leaves early, such as `head`, must not cost the results.
  process.stdout.on("error", () => {});
  const onError = (error: unknown): void => console.error(`Warning: ${messageOf(error)}`);
  const core = await openCore({ ...flags, pool: 0 }, { host: terminalHost(), onError });
  try {
    if (flags.thread) await core.listenForReplicas();
    const runOn = (thread: ThreadRef): Promise<FinishedStep> => runCell(core, thread, code, { ...flags, language });
    const { status, execution } = await (flags.thread
      ? runOn({ tenant: DEFAULT_TENANT, id: flags.thread })
      : core.interpreter.withScratchThread(DEFAULT_TENANT, runOn));
    if (status === "cancelled") process.exitCode = 130;
    else if (status === "failed" || execution.outcome !== "ok") process.exitCode = 1;
  } finally {
    await core.close();
  }
}

export function addRunCommand(program: Command): void {
  const command = program
    .command("run [script]")
    .description("run a script, -c CODE or standard input in a sandbox; needs no running server")
    .option("-c, --code <code>", "code to run in place of a script")
    .option("-f, --file <path>", "put a file in /mnt/data; repeatable", (path, all: string[]) => [...all, path], [])
    .option("-o, --out <folder>", "where images and generated files are saved", "results")
    .option("-t, --thread <name>", "keep variables and files under this name, and carry on from its last run")
    .addOption(new Option("--language <name>", "default: python, or bash for a .sh script").choices(Language.options));
  addCoreFlags(command).action(run);
}
