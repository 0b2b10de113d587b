import { existsSync } from "node:fs";
import type Docker from "dockerode";
import type { Engine } from "../../src/sandbox/docker/engine.js";
import type { DockerLauncher } from "../../src/sandbox/docker/launcher.js";
import { OWNER_LABEL } from "../../src/sandbox/launcher.js";
import { defaultFlags } from "../../src/service/flags.js";
import { PRIVATE_ENGINE } from "../../src/setup/engine/private-engine.js";
import { setUp } from "../../src/setup/set-up.js";
import { terminalHost } from "../../src/setup/terminal-host.js";
import type { Server } from "./server.js";

/** The engine that the product finds, with the name of the sandbox image. Tests must never stop it. */
export async function sharedEngine(): Promise<Engine & { image: string }> {
  const { engine, image } = await setUp(terminalHost(), defaultFlags());
  return { ...engine, image };
}

/** A second dockerd would remove a system engine's bridge, and would share a system containerd with the first. */
export function checkRoomForEngine({ address }: Engine): void {
  if (address === `unix://${PRIVATE_ENGINE.socket}` && !existsSync("/run/containerd/containerd.sock")) return;
  throw new Error(
    "This test starts a dockerd of its own. It needs root on a Debian machine that runs no other engine.",
  );
}

/** Makes a runtime available on the shared engine. For gVisor on a new machine, that installs it. */
export async function provideRuntime(runtime: string): Promise<void> {
  await setUp(terminalHost(), { ...defaultFlags(), runtime });
}

async function containersLabelled({ docker }: Engine, label: string): Promise<Docker.ContainerInfo[]> {
  return docker.listContainers({ all: true, filters: { label: [label] } });
}

/** The containers that a command has made, in whatever state. */
export function containersOfProcess(engine: Engine, pid: number | undefined): Promise<Docker.ContainerInfo[]> {
  return containersLabelled(engine, `threadbox.pid=${pid}`);
}

export function containersOfServer({ service }: Server): Promise<Docker.ContainerInfo[]> {
  return containersLabelled((service.launcher as DockerLauncher).engine, `${OWNER_LABEL}=${service.store.lease.id}`);
}
