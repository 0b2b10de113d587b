import { spawn } from "node:child_process";
import { accessSync, constants, existsSync, readFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { ThreadboxError } from "../errors.js";

/** The machine that set-up works on, and the person watching it. */
export interface Host {
  env: NodeJS.ProcessEnv;
  home: string;
  /** Shows one line of progress. */
  report(line: string): void;
  /** Asks before the machine is changed. */
  confirm(question: string): Promise<boolean>;
}

export function findProgram(host: Host, name: string): string | undefined {
  const folders = [...(host.env.PATH ?? "").split(delimiter), "/usr/sbin"];
  return folders.map((folder) => join(folder, name)).find(isExecutable);
}

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

export function isRootOnDebian(): boolean {
  if (process.getuid?.() !== 0 || !existsSync("/etc/os-release")) return false;
  return /^ID(_LIKE)?=.*\b(debian|ubuntu)\b/m.test(readFileSync("/etc/os-release", "utf8"));
}

/** Runs a program to its end, showing what it prints as progress. */
export function runProgram(host: Host, program: string, args: string[]): Promise<void> {
  return new Promise((resolve, reject) => {
    const env = { ...host.env, DEBIAN_FRONTEND: "noninteractive" };
    const child = spawn(program, args, { env, stdio: ["ignore", "pipe", "pipe"] });
    for (const stream of [child.stdout, child.stderr]) {
      stream.setEncoding("utf8").on("data", (text: string) => reportOutput(host, text));
    }
    child.on("error", reject);
    child.on("close", (status) => {
      if (status === 0) return resolve();
      reject(new ThreadboxError("setup_failed", `${program} failed with status ${status}. Its output is above.`));
    });
  });
}

export function reportOutput(host: Host, text: string): void {
  for (const line of text.split(/[\r\n]+/)) if (line.trim()) host.report(`  ${line.trim()}`);
}

export async function installPackages(host: Host, packages: string[], reason: string): Promise<void> {
  const names = packages.join(" ");
  if (!(await host.confirm(`${reason} Install ${names} with apt-get?`))) {
    throw new ThreadboxError("setup_failed", `${reason} Run \`apt-get install ${names}\`, then try again.`);
  }
  host.report(`${reason} Installing ${names}.`);
  await runProgram(host, "apt-get", ["update", "-qq"]);
  await runProgram(host, "apt-get", ["install", "-qq", "--yes", "--no-install-recommends", ...packages]);
}
