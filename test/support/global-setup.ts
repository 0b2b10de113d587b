import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { defaultFlags } from "../../src/cli/flags.js";
import { setUp } from "../../src/cli/setup.js";
import { terminalHost } from "../../src/cli/terminal.js";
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

export default async function setup(): Promise<void> {
  await setUp(terminalHost(), defaultFlags());
  for (const name of readdirSync("test")) {
    const folder = join("test", name);
    installClients(folder);
    // Here and not in the tests, where a slow download would count toward a test's time limit.
    for (const file of readdirSync(folder).filter((file) => /requirements.*\.txt$/.test(file))) {
      pythonWith(pathToFileURL(join(folder, file)));
    }
  }
}
