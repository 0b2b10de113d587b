import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { DockerContainer } from "../../src/sandbox/docker/container.js";
import type { Engine } from "../../src/sandbox/docker/engine.js";
import { InspectedDockerContainer } from "../../src/sandbox/docker/inspection.js";
import { defaultFlags } from "../../src/service/flags.js";
import { setUp } from "../../src/setup/set-up.js";
import { terminalHost } from "../../src/setup/terminal-host.js";
import { MiB } from "../../src/sizes.js";
import { MEMORY_MIB } from "./cells.js";
import { EngineProxy } from "./engine-proxy.js";
import type { Fault } from "./plan.js";
import { ServiceProcess } from "./service-process.js";
import { SmallDisk } from "./small-disk.js";

const OUTAGE_MS = 2000;

/** A service with a disk and a way to the engine of its own, so that breaking them harms nothing else. */
export class Rig {
  readonly #engine: Engine;
  readonly #proxy: EngineProxy;
  readonly disk: SmallDisk;
  readonly service: ServiceProcess;

  private constructor(engine: Engine, disk: SmallDisk, sandboxes: number) {
    this.#engine = engine;
    this.#proxy = new EngineProxy(engine);
    this.disk = disk;
    const flags = ["--data-dir", disk.folder, "--max-sandboxes", String(sandboxes), "--memory", `${MEMORY_MIB}m`];
    this.service = new ServiceProcess({ engine, dockerHost: this.#proxy.address, flags, prefix: disk.prefix });
  }

  static async build({ sandboxes, cells }: { sandboxes: number; cells: number }): Promise<Rig> {
    const { engine } = await setUp(terminalHost(), defaultFlags());
    return new Rig(engine, await SmallDisk.mount((64 + Math.ceil(cells / 50)) * MiB), sandboxes);
  }

  /** No cell runs until the engine has confirmed the memory limit, which some of them will try. */
  async start(): Promise<void> {
    await this.#proxy.start();
    await this.service.start();
    const [warm] = await this.service.containers();
    assert(warm, "the service has no sandbox");
    assert.equal((await new InspectedDockerContainer(this.#engine, warm.Id).confinement()).memory, MEMORY_MIB * MiB);
  }

  async #removeContainers(count?: number): Promise<void> {
    const doomed = (await this.service.containers()).slice(0, count);
    await Promise.all(doomed.map(({ Id }) => new DockerContainer(this.#engine.docker, Id).remove()));
  }

  /** Resolves when the fault is over. */
  async strike(fault: Fault): Promise<void> {
    switch (fault) {
      case "kill":
      case "restart":
        await this.service.stop(fault === "kill" ? "SIGKILL" : "SIGTERM");
        return this.service.start();
      case "remove":
        return this.#removeContainers(3);
      case "engine":
        await this.#proxy.stop();
        await Promise.all([this.#removeContainers(), sleep(OUTAGE_MS)]);
        return this.#proxy.start();
      case "disk":
        this.disk.fill();
        await sleep(OUTAGE_MS);
        return this.disk.free();
    }
  }

  async close(): Promise<void> {
    await this.service.stop();
    await this.#removeContainers();
    await this.#proxy.close();
    await this.disk.close();
  }
}
