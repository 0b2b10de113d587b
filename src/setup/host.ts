import { spawn } from "node:child_process";
import { accessSync, constants, existsSync, readFileSync, statSync } from "node:fs";
import { delimiter, isAbsolute, join } from "node:path";
import { messageOf, ThreadboxError } from "../errors.js";

/** The machine that set-up works on, and the person watching it. */
export interface Host {
  env: NodeJS.ProcessEnv;
  home: string;
  /** Stands for `/` in the places where engines are kept. Tests move it, to leave the real ones alone. */
  root?: string;
  /** Shows one line of progress. */
  report(line: string): void;
  /** Asks before the machine is changed. */
  confirm(question: string): Promise<boolean>;
}

export function findProgram(host: Host, name: string): string | undefined {
  const folders = [...(host.env.PATH ?? "").split(delimiter), "/usr/sbin"];
  return folders
    .filter(isAbsolute)
    .map((folder) => join(folder, name))
    .find(isExecutable);
}

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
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
    child.on("error", (cause) => {
      reject(new ThreadboxError("setup_failed", `${program} could not be run: ${cause.message}`, { cause }));
    });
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
  // One broken source fails the update, though the others may have all that is needed.
  await runProgram(host, "apt-get", ["update", "-qq"]).catch((error) => host.report(`Warning: ${messageOf(error)}`));
  // A new machine is often busy with its unattended upgrades.
  const patience = ["-o", "DPkg::Lock::Timeout=600"];
  const quietly = ["-qq", "-o", "Dpkg::Use-Pty=0"];
  await runProgram(host, "apt-get", [
    "install",
    ...quietly,
    "--yes",
    "--no-install-recommends",
    ...patience,
    ...packages,
  ]);
}
