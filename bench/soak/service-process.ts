import { type ChildProcess, spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import type Docker from "dockerode";
import { isMissing } from "../../src/sandbox/docker/container.js";
import type { Engine } from "../../src/sandbox/docker/engine.js";

const MAIN = fileURLToPath(new URL("../../dist/cli/main.js", import.meta.url));

export interface ServiceCommand {
  engine: Engine;
  /** The service's way to that engine. */
  dockerHost: string;
  flags: string[];
  /** A command that runs the service. */
  prefix?: string[];
}

/** The built `threadbox serve`, through any number of lives. */
export class ServiceProcess {
  readonly key = randomUUID();
  readonly #command: ServiceCommand;
  readonly #pids = new Set<string>();
  #child: ChildProcess | undefined;
  url = "";

  constructor(command: ServiceCommand) {
    this.#command = command;
  }

  get isRunning(): boolean {
    return this.#child?.exitCode === null && this.#child.signalCode === null;
  }

  async start(): Promise<void> {
    const { prefix = [], flags, dockerHost } = this.#command;
    const [program = "", ...args] = [...prefix, process.execPath, MAIN, "serve", "--port", "0", ...flags];
    const env = { ...process.env, THREADBOX_API_KEY: this.key, DOCKER_HOST: dockerHost };
    const child = spawn(program, args, { env, stdio: ["ignore", "ignore", "pipe"] });
    this.#child = child;
    this.#pids.add(String(child.pid));
    this.url = await new Promise((resolve, reject) => {
      const said: string[] = [];
      createInterface(child.stderr).on("line", (line) => {
        said.push(line);
        const url = /listening on (\S+)/.exec(line)?.[1];
        if (url) resolve(url);
      });
      child.on("error", reject).on("close", () => reject(new Error(said.join("\n"))));
    });
  }

  async stop(signal: "SIGTERM" | "SIGKILL" = "SIGTERM"): Promise<void> {
    if (!this.#child || !this.isRunning) return;
    this.#child.kill(signal);
    await once(this.#child, "exit");
  }

  /** The containers of all its lives, in whatever state. */
  async containers(): Promise<Docker.ContainerInfo[]> {
    const all = await this.#command.engine.docker.listContainers({ all: true, filters: { label: ["threadbox.pid"] } });
    const own = all.filter(({ Labels }) => this.#pids.has(Labels["threadbox.pid"] ?? ""));
    // After a restart Docker may list a dead container that it no longer has, and that nobody can remove.
    const isGhost = async ({ Id, State }: Docker.ContainerInfo): Promise<boolean> =>
      State === "dead" &&
      this.#command.engine.docker
        .getContainer(Id)
        .inspect()
        .then(() => false, isMissing);
    const ghosts = await Promise.all(own.map(isGhost));
    return own.filter((_, index) => !ghosts[index]);
  }
}
