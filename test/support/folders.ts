import { existsSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onTestFinished } from "vitest";

export function makeFolder(): string {
  return mkdtempSync(join(tmpdir(), "threadbox-test-"));
}

/** A folder that is removed when the test ends. */
export function temporaryFolder(): string {
  const folder = makeFolder();
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** The blobs in a data folder, finished or not. */
export function blobsIn(dataDir: string): string[] {
  const folder = existsSync(join(dataDir, "objects")) ? "objects" : "blobs";
  return readdirSync(join(dataDir, folder), { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile() && !/^(lock|address|threadbox-.*)$/.test(entry.name))
    .map(({ name }) => name.replace(/\..*/, ""))
    .sort();
}
