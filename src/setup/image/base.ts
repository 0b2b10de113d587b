import { createReadStream, existsSync } from "node:fs";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { messageOf, ThreadboxError } from "../../errors.js";
import type { Engine } from "../../sandbox/docker/engine.js";
import { findProgram, type Host, installPackages, isRootOnDebian, runProgram } from "../host.js";
import { followProgress } from "./progress.js";

const PULLED = "debian:trixie-slim";
const BOOTSTRAPPED = "threadbox-base:trixie";
const DEBIAN_KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg";

/** Undefined when the engine has no such image. */
export async function labelsOf({ docker }: Engine, name: string): Promise<Record<string, string> | undefined> {
  try {
    return (await docker.getImage(name).inspect()).Config?.Labels ?? {};
  } catch (error) {
    if ((error as { statusCode?: number }).statusCode === 404) return undefined;
    throw error;
  }
}

export async function hasImage(engine: Engine, name: string): Promise<boolean> {
  return (await labelsOf(engine, name)) !== undefined;
}

async function bootstrap(engine: Engine, host: Host, pullFailure: string): Promise<void> {
  if (!findProgram(host, "mmdebstrap") || !existsSync(DEBIAN_KEYRING)) {
    const problem = `${PULLED} cannot be pulled (${pullFailure}).`;
    if (!isRootOnDebian()) {
      const mend = "Bring it in with `docker load`, or install mmdebstrap and debian-archive-keyring.";
      throw new ThreadboxError("setup_failed", `${problem} ${mend}`);
    }
    await installPackages(host, ["mmdebstrap", "debian-archive-keyring"], problem);
  }
  host.report("Making the base image from Debian's packages.");
  const folder = await mkdtemp(join(tmpdir(), "threadbox-base-"));
  try {
    const archive = join(folder, "base.tar");
    await runProgram(host, "mmdebstrap", [
      "--variant=minbase",
      "--include=ca-certificates",
      `--keyring=${DEBIAN_KEYRING}`,
      // mmdebstrap copies these two from the host.
      '--customize-hook=truncate --size=0 "$1/etc/resolv.conf" "$1/etc/hostname"',
      "trixie",
      archive,
    ]);
    const [repo, tag] = BOOTSTRAPPED.split(":");
    await followProgress(host, await engine.docker.importImage(createReadStream(archive), { repo, tag }));
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

/** The name of a Debian 13 image on the engine: pulled, or made with mmdebstrap where no registry answers. */
export async function provideBaseImage(engine: Engine, host: Host): Promise<string> {
  for (const name of [PULLED, BOOTSTRAPPED]) if (await hasImage(engine, name)) return name;
  try {
    host.report(`Pulling ${PULLED}.`);
    await followProgress(host, await engine.docker.pull(PULLED));
    return PULLED;
  } catch (error) {
    await bootstrap(engine, host, messageOf(error).trim());
    return BOOTSTRAPPED;
  }
}
