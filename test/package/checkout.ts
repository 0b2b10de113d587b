import { execFile, execFileSync } from "node:child_process";
import { cpSync, existsSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const CHECKOUT = fileURLToPath(new URL("../..", import.meta.url));
/** It only stops a test that hangs. These tests download and compile. */
export const SLOW = { timeout: 1_800_000 };

/** Copies what a commit of the working tree would hold: nothing built, and nothing installed. */
export function copyCheckout(target: string): string {
  const args = ["ls-files", "-z", "--cached", "--others", "--exclude-standard"];
  for (const name of execFileSync("git", args, { cwd: CHECKOUT, encoding: "utf8" }).split("\0")) {
    if (name && existsSync(join(CHECKOUT, name))) cpSync(join(CHECKOUT, name), join(target, name));
  }
  return target;
}

/** Runs a program that must succeed, as from a user's shell, and returns what it printed. */
export function run(cwd: string, program: string, args: string[], more: NodeJS.ProcessEnv = {}): Promise<string> {
  // `npm test` points these at the checkout.
  const inherited = Object.entries(process.env).filter(([name]) => !/^npm_config_local_prefix$|^NODE_ENV$/.test(name));
  const PATH = process.env.PATH?.split(":").filter((folder) => !folder.endsWith("node_modules/.bin"));
  const env = { ...Object.fromEntries(inherited), PATH: PATH?.join(":"), ...more };
  return new Promise((resolve, reject) => {
    execFile(program, args, { cwd, env, maxBuffer: 1 << 26 }, (error, stdout) =>
      error ? reject(new Error(`${error.message}\n${stdout}`)) : resolve(stdout),
    );
  });
}
