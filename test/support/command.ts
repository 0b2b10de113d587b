import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { fileURLToPath } from "node:url";
import { onTestFinished } from "vitest";
import { Client } from "./client.js";
import { databaseOf } from "./database.js";
import { KEY } from "./server.js";

/** The built command. `npm test` builds it first. */
export const MAIN = fileURLToPath(new URL("../../dist/cli/main.js", import.meta.url));

interface Options {
  cwd?: string;
  env?: NodeJS.ProcessEnv;
  input?: string | Buffer;
}

export interface Running {
  child: ChildProcessWithoutNullStreams;
  /** What it has printed so far. */
  output: { stdout: string; stderr: string };
  ended: Promise<{ status: number | null; stdout: string; stderr: string }>;
}

export function startCommand(args: string[], { cwd, env, input }: Options = {}): Running {
  const dataDir = args.includes("--data-dir") ? args[args.indexOf("--data-dir") + 1] : env?.THREADBOX_DATA_DIR;
  const database = { THREADBOX_DATABASE_URL: dataDir && databaseOf(dataDir) };
  const child = spawn(process.execPath, [MAIN, ...args], { cwd, env: { ...process.env, ...database, ...env } });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"] as const) {
    child[name].setEncoding("utf8").on("data", (text) => {
      output[name] += text;
    });
  }
  child.stdin.on("error", () => {}).end(input);
  const ended: Running["ended"] = new Promise((resolve) =>
    child.on("close", (status) => resolve({ status, ...output })),
  );
  onTestFinished(async () => {
    child.kill("SIGTERM");
    await ended;
  });
  return { child, output, ended };
}

export function runCommand(args: string[], options?: Options): Running["ended"] {
  return startCommand(args, options).ended;
}

/** `threadbox serve` as a process of its own, for tests that signal it or read what it prints. */
export async function startServeCommand(dataDir: string, args: string[] = [], env: NodeJS.ProcessEnv = {}) {
  const running = startCommand(["serve", "--port", "0", "--pool", "0", "--data-dir", dataDir, ...args], {
    env: { THREADBOX_API_KEY: KEY, ...env },
  });
  const url = await new Promise<string>((resolve, reject) => {
    running.child.stderr.on("data", () => {
      const found = /listening on (\S+)\n/.exec(running.output.stderr)?.[1];
      if (found) resolve(found);
    });
    void running.ended.then(({ stderr }) => reject(new Error(stderr)));
  });
  return { ...running, url, client: new Client(url, KEY) };
}
