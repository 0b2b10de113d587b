import { spawnSync } from "node:child_process";
import { existsSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import Docker from "dockerode";
import { vi } from "vitest";
import { type Engine, ping } from "../../../src/sandbox/docker/engine.js";
import { engineFolder, launchEngine } from "../../../src/setup/engine/private-engine.js";
import { followProgress } from "../../../src/setup/image/progress.js";
import { terminalHost } from "../../../src/setup/terminal-host.js";
import { makeFolder } from "../../support/folders.js";

const PATIENCE = { timeout: 120_000, interval: 100 };

/** A real engine of the tests' own, which they may stop. */
export class SecondEngine implements Engine {
  readonly #place = engineFolder(makeFolder());
  readonly docker = new Docker({ socketPath: this.#place.socket, host: undefined });
  readonly address = `unix://${this.#place.socket}`;

  /** The daemon in our folder, and no process that has merely inherited its id. */
  #pid(): number | undefined {
    try {
      const pid = Number(readFileSync(this.#place.pidFile, "utf8"));
      return readFileSync(`/proc/${pid}/cmdline`, "utf8").includes(this.#place.folder) ? pid : undefined;
    } catch {
      return undefined;
    }
  }

  async start(): Promise<void> {
    // The last daemon's lock may outlive it by a moment.
    const launch = async (): Promise<unknown> =>
      (await launchEngine(terminalHost(), this.#place)) === "taken" && !this.#pid() && launch();
    void launch();
    await vi.waitFor(() => ping(this.docker), PATIENCE);
  }

  async stop(signal: "SIGTERM" | "SIGKILL"): Promise<void> {
    const pid = this.#pid();
    if (!pid) return;
    process.kill(pid, signal);
    await vi.waitUntil(() => !existsSync(`/proc/${pid}`), PATIENCE);
  }

  async copyImage(from: Engine, name: string): Promise<void> {
    await followProgress(terminalHost(), await this.docker.loadImage(await from.docker.getImage(name).get()));
  }

  async remove(): Promise<void> {
    await this.stop("SIGTERM");
    // A killed dockerd leaves its data folder mounted on itself.
    spawnSync("umount", ["--lazy", join(this.#place.folder, "data")]);
    rmSync(this.#place.folder, { recursive: true, force: true });
  }
}
