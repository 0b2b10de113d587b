import type Docker from "dockerode";
import { defaultFlags } from "../../src/cli/flags.js";
import { setUp } from "../../src/cli/setup.js";
import { terminalHost } from "../../src/cli/terminal.js";
import type { Engine } from "../../src/sandbox/engine/discover.js";
import { OWNER_LABEL } from "../../src/sandbox/ownership.js";
import type { Server } from "./server.js";

/** The engine that the product finds, with the name of the sandbox image. Tests must never stop it. */
export async function sharedEngine(): Promise<Engine & { image: string }> {
  const { engine, image } = await setUp(terminalHost(), defaultFlags());
  return { ...engine, image };
}

export const RUNTIMES = ["runc", "runsc"] as const;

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
  return containersLabelled(service.engine, `${OWNER_LABEL}=${service.store.presence.id}`);
}
