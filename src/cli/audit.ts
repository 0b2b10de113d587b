import { appendFile, mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { type Command, Option } from "commander";
import { type CheckResult, checksFor, runChecks } from "../audit/audit.js";
import type { Check } from "../audit/check.js";
import { checkAsText, type Report, reportAsMarkdown, summaryOf } from "../audit/report.js";
import { messageOf, ThreadboxError } from "../errors.js";
import { type CoreOptions, openCore, settingsOf } from "../service/core.js";
import { addCoreFlags, type CoreFlags, defaultFlags } from "../service/flags.js";
import { terminalHost } from "../setup/terminal-host.js";
import { VERSION } from "../version.js";
import { untilStopped } from "./signals.js";

interface AuditFlags extends CoreFlags {
  only?: string[];
  json?: boolean;
  markdown?: string | true;
}

interface AuditOptions extends Pick<CoreOptions, "host" | "adjust" | "adjustPod"> {
  onResult?(result: CheckResult): void;
  /** Stops the audit, which then rejects. */
  signal?: AbortSignal;
}

/** Runs `checks` on the sandboxes that `flags` describe. It has a data folder of its own, so a service can run on. */
export async function audit(flags: CoreFlags, checks: Check[], options: AuditOptions): Promise<Report> {
  const { host, adjust, adjustPod, onResult, signal } = options;
  const dataDir = await mkdtemp(join(tmpdir(), "threadbox-audit-"));
  // None of these changes a container. They keep the audit's few sandboxes in place, and give its probes time.
  const { idle, maxTimeout, maxTenantStorage } = defaultFlags();
  const own = {
    dataDir,
    databaseUrl: undefined,
    blobUrl: undefined,
    // The audit warms a sandbox when it wants one, so that it knows which kind it has.
    pool: 0,
    maxSandboxes: 4,
    maxTenantSandboxes: undefined,
    idle,
    maxTimeout,
    maxTenantStorage,
    retainDays: undefined,
  };
  const onError = (error: unknown): void => host.report(`Warning: ${messageOf(error)}`);
  try {
    const core = await openCore({ ...flags, ...own }, { host, adjust, adjustPod, onError });
    signal?.addEventListener("abort", () => void core.pool.close());
    try {
      const results: CheckResult[] = [];
      const target = { ...core, usesPool: flags.pool > 0 };
      for await (const result of runChecks(target, checks)) {
        signal?.throwIfAborted();
        results.push(result);
        onResult?.(result);
      }
      const { product, version, image } = core.launcher.installation;
      const installation = {
        threadbox: VERSION,
        engine: product,
        ...(product === "Kubernetes" ? { kubernetes: version } : { docker: version }),
        runtime: flags.runtime ?? "default",
        image,
        date: new Date().toISOString(),
      };
      return { installation, passed: results.every(({ passed }) => passed), checks: results };
    } finally {
      await core.close();
    }
  } finally {
    await rm(dataDir, { recursive: true, force: true });
  }
}

async function printAudit(flags: AuditFlags): Promise<void> {
  const checks = checksFor(
    { ...settingsOf(flags), runtime: flags.runtime, pool: flags.pool, engine: flags.engine },
    flags.only,
  );
  const file = flags.markdown === true ? undefined : flags.markdown;
  if (flags.json && flags.markdown === true) {
    throw new ThreadboxError("invalid_request", "Beside --json, --markdown needs the name of a file.");
  }
  // Better to hear now than after the audit.
  if (file) {
    await appendFile(file, "").catch((cause) => {
      throw new ThreadboxError("invalid_request", `The report cannot be written: ${messageOf(cause)}`, { cause });
    });
  }
  const host = terminalHost();
  const stop = new AbortController();
  void untilStopped().then(() => stop.abort());
  const onResult = (result: CheckResult): void => {
    if (flags.json || flags.markdown === true) host.report(`${result.passed ? "ok  " : "FAIL"}  ${result.id}`);
    else console.log(checkAsText(result));
  };
  try {
    const report = await audit(flags, checks, { host, onResult, signal: stop.signal });
    if (flags.json) console.log(JSON.stringify(report, null, 2));
    else console.log(flags.markdown === true ? reportAsMarkdown(report) : `\n${summaryOf(report)}`);
    if (file) await writeFile(file, `${reportAsMarkdown(report)}\n`);
    if (!report.passed) process.exitCode = 1;
  } catch (error) {
    if (!stop.signal.aborted) throw error;
    process.exitCode = 130;
  }
}

export function addAuditCommand(program: Command): void {
  const addIds = (text: string, earlier: string[] = []): string[] => [...earlier, ...text.split(/\s*,\s*/)];
  const command = program
    .command("audit")
    .description("try every limit of a sandbox from inside, and report what was observed; takes serve's flags")
    .option("--only <ids>", "run only these checks, such as memory,swap", addIds)
    .option("--json", "print the report as JSON")
    .option("--markdown [file]", "write the report as Markdown, to a file or to standard output");
  addCoreFlags(command).action(printAudit);
  // These change no sandbox. Taking them lets a service's command line be audited as it stands.
  const own = command.options.map(({ long }) => long);
  for (const { long, flags } of program.commands.find((other) => other.name() === "serve")?.options ?? []) {
    if (!own.includes(long)) command.addOption(new Option(flags).hideHelp());
  }
}
