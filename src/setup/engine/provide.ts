import { existsSync, readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { ThreadboxError } from "../../errors.js";
import type { Engine } from "../../sandbox/docker/engine.js";
import { findProgram, type Host, installPackages, isRootOnDebian } from "../host.js";
import { discoverEngine } from "./discover.js";
import { launchEngine, privateEngineOf } from "./private-engine.js";

const START_TIMEOUT_MS = 90_000;

export function whatToInstall(platform: NodeJS.Platform): string {
  if (platform === "darwin") {
    return "Install and open Docker Desktop, or run `brew install colima docker && colima start --memory 6`.";
  }
  if (platform === "win32") return "Run `winget install Docker.DockerDesktop`, then open Docker Desktop.";
  return (
    "Install Docker Engine (Debian and Ubuntu: `sudo apt-get install docker.io`; Fedora: `sudo dnf install " +
    "moby-engine`; Arch: `sudo pacman -S docker`), start it with `sudo systemctl enable --now docker`, " +
    "then run `sudo usermod -aG docker $USER` and log in again."
  );
}

/** How to get an engine here. Podman may be installed, but serves its API only when asked to. */
export function howToGetEngine(host: Host): string {
  if (!findProgram(host, "podman")) return whatToInstall(process.platform);
  const user = process.getuid?.() === 0 ? "" : " --user";
  const start = process.platform === "linux" ? `systemctl${user} enable --now podman.socket` : "podman machine start";
  return `Podman is installed: run \`${start}\`.`;
}

async function launchAndWait(host: Host): Promise<Engine> {
  const place = privateEngineOf(host);
  host.report(`Starting a private Docker engine in ${place.folder}.`);
  let launch = launchEngine(host, place);
  for (const giveUp = Date.now() + START_TIMEOUT_MS; Date.now() < giveUp; await sleep(200)) {
    const engine = await discoverEngine(host);
    if (engine) return engine;
    const end = await Promise.race([launch, undefined]);
    if (end === "ended") break;
    // The other one may be on its way up, or on its way down.
    if (end === "taken") launch = launchEngine(host, place);
  }
  const lastWords = readFileSync(place.log, "utf8").trim().split("\n").at(-1);
  throw new ThreadboxError("setup_failed", `The private Docker engine did not start. ${place.log} ends: ${lastWords}`);
}

/** Someone who has only Podman has not asked for Docker beside it. */
export function canStartEngine(host: Host): boolean {
  return isRootOnDebian() && (findProgram(host, "dockerd") !== undefined || !findProgram(host, "podman"));
}

async function startPrivateEngine(host: Host): Promise<Engine> {
  if (!canStartEngine(host)) {
    throw new ThreadboxError("setup_failed", `No Docker engine is running. ${howToGetEngine(host)}`);
  }
  if (!findProgram(host, "dockerd")) {
    // With AppArmor in the kernel, Docker starts no container unless it has the profile loader.
    const apparmor = existsSync("/sys/kernel/security/apparmor") ? ["apparmor"] : [];
    await installPackages(host, ["docker.io", ...apparmor], "There is no Docker engine here.");
    // Under systemd the package starts its own.
    const started = await discoverEngine(host);
    if (started) return started;
  }
  return launchAndWait(host);
}

/** The user's engine if there is one, or else a private one, installed and started as needed. */
export async function provideEngine(host: Host, runtime?: string): Promise<Engine> {
  const engine = (await discoverEngine(host)) ?? (await startPrivateEngine(host));
  const isPrivate = engine.address === `unix://${privateEngineOf(host).socket}`;
  if (isPrivate && runtime === "runsc" && !findProgram(host, "runsc")) {
    await installPackages(host, ["runsc"], "gVisor is not installed.");
  }
  return engine;
}
