import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import type { TestProject } from "vitest/node";
import { defaultFlags } from "../../src/service/flags.js";
import { setUp } from "../../src/setup/set-up.js";
import { terminalHost } from "../../src/setup/terminal-host.js";
import { findPrograms } from "./postgres.js";
import { pythonWith } from "./python.js";

/** A test folder with a package.json of its own holds third-party clients, which would slow every `npm ci`. */
function installClients(folder: string): void {
  const lock = join(folder, "package-lock.json");
  if (!existsSync(lock)) return;
  const stamp = join(folder, "node_modules", ".installed");
  const hash = createHash("sha256").update(readFileSync(lock)).digest("hex");
  if (existsSync(stamp) && readFileSync(stamp, "utf8") === hash) return;
  console.error(`Installing the clients in ${folder}.`);
  execFileSync("npm", ["ci", "--ignore-scripts", "--loglevel=error"], { cwd: folder, stdio: "inherit" });
  writeFileSync(stamp, hash);
}

function installIn(folder: string): void {
  installClients(folder);
  for (const entry of readdirSync(folder, { withFileTypes: true })) {
    const path = join(folder, entry.name);
    if (entry.isDirectory() && entry.name !== "node_modules") installIn(path);
    else if (/requirements.*\.txt$/.test(entry.name)) pythonWith(pathToFileURL(path));
  }
}

export default async function setup({ vitest }: TestProject): Promise<void> {
  await setUp(terminalHost(), defaultFlags());
  if (vitest.projects.every(({ name }) => name === "cluster")) return;
  // Here and not in the tests, where a slow download would count toward a test's time limit.
  installIn("test");
  findPrograms();
}
