import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";

const CACHE = join(homedir(), ".cache", "threadbox-tests");

/** The path of a self-contained program from conda-forge. It is installed once and then reused. */
export function condaProgram(name: string, version: string, program: string): string {
  const folder = join(CACHE, `${name}-${version}`);
  const path = join(folder, "bin", program);
  if (existsSync(path)) return path;
  mkdirSync(CACHE, { recursive: true });
  // Two test files may get here at once, and neither may see half of an installation.
  const scratch = mkdtempSync(join(CACHE, "installing-"));
  try {
    const args = [
      "create",
      "--quiet",
      "--yes",
      "--prefix",
      join(scratch, "env"),
      "-c",
      "conda-forge",
      `${name}=${version}`,
    ];
    execFileSync("micromamba", args, { stdio: ["ignore", "ignore", "inherit"] });
    renameSync(join(scratch, "env"), folder);
  } catch (cause) {
    if (!existsSync(path)) throw new Error(`These tests install ${name} with micromamba, which failed.`, { cause });
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
  return path;
}
