import { spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, renameSync, rmSync, statSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import type { Engine } from "../../src/sandbox/docker/engine.js";
import { findProgram, installPackages, runProgram } from "../../src/setup/host.js";
import { terminalHost } from "../../src/setup/terminal-host.js";

const RECIPE = join(import.meta.dirname, "recipe");
const CACHE = join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "threadbox-tests");
const KEPT_MS = 3 * 3600_000;
/** Each program, and its Debian package. */
const PROGRAMS = {
  "qemu-system-x86_64": "qemu-system-x86",
  sqfstar: "squashfs-tools",
  mke2fs: "e2fsprogs",
  mmdebstrap: "mmdebstrap",
};

export async function installPrograms(): Promise<void> {
  const host = terminalHost();
  const missing = Object.entries(PROGRAMS).flatMap(([program, name]) => (findProgram(host, program) ? [] : [name]));
  if (missing.length > 0) await installPackages(host, [...missing, "debian-archive-keyring"], "Tests need a guest.");
}

/** A folder that `fill` makes once for each key. Older ones of its kind go, as each takes a gigabyte or two. */
async function cached(kind: string, key: string, fill: (folder: string) => Promise<void>): Promise<string> {
  const folder = join(CACHE, `${kind}-${createHash("sha256").update(key).digest("hex").slice(0, 16)}`);
  if (existsSync(folder)) return folder;
  mkdirSync(CACHE, { recursive: true });
  for (const name of readdirSync(CACHE).filter((name) => name.startsWith(`${kind}-`))) {
    if (statSync(join(CACHE, name)).mtimeMs < Date.now() - KEPT_MS) rmSync(join(CACHE, name), { recursive: true });
  }
  // Not swept with the others: after a kill, the host's /dev may still be mounted in it.
  const draft = mkdtempSync(join(CACHE, "draft-"));
  await fill(draft);
  if (existsSync(folder)) rmSync(draft, { recursive: true });
  else renameSync(draft, folder);
  return folder;
}

/** The guest's kernel and root disk. */
export async function provideSystem(): Promise<{ kernel: string; root: string }> {
  const recipe = readdirSync(RECIPE).map((name) => readFileSync(join(RECIPE, name), "utf8"));
  const folder = await cached("guest", recipe.join(), (draft) =>
    runProgram(terminalHost(), "bash", [join(RECIPE, "build.sh"), draft]),
  );
  return { kernel: join(folder, "kernel"), root: join(folder, "root.img") };
}

/** A disk with the files of one of the engine's images. */
export async function provideImageDisk({ docker }: Engine, image: string): Promise<string> {
  const folder = await cached("image", image, async (draft) => {
    const container = await docker.createContainer({ Image: image, HostConfig: { NetworkMode: "none" } });
    try {
      // Uncompressed, because an emulated processor would have to unpack it.
      const options = ["-quiet", "-no-progress", "-noI", "-noD", "-noF", "-noX", "-no-duplicates", "-no-fragments"];
      const root = ["-root-mode", "755", "-root-uid", "0", "-root-gid", "0"];
      const packer = spawn("sqfstar", [...options, ...root, join(draft, "image.img")], { stdio: ["pipe", 2, 2] });
      const ended = once(packer, "exit");
      // It stops reading at the archive's last entry, so only its status tells whether it had them all.
      void pipeline(await container.export(), packer.stdin as NodeJS.WritableStream).catch(() => {});
      const [status] = await ended;
      if (status !== 0) throw new Error(`sqfstar failed with status ${status}.`);
    } finally {
      await container.remove();
    }
  });
  return join(folder, "image.img");
}
