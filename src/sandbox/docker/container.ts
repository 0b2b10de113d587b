import type { Duplex } from "node:stream";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import type Docker from "dockerode";
import { SandboxFault } from "../fault.js";
import { NORMAL_CPU_SHARES } from "./specification.js";

const ENGINE_TIMEOUT_MS = 30_000;
/** For making and starting a container, which a busy engine does slowly. */
export const LAUNCH_TIMEOUT_MS = 120_000;

export interface Usage {
  memoryBytes: number;
  cpuSeconds: number;
  processes: number;
}

interface EngineEvent {
  Action: string;
  timeNano: number;
  Actor: { Attributes: { exitCode?: string } };
}

/** Options for a call that must not wait for ever on an engine that hangs. */
export function bounded<T extends object>(options: T, ms = ENGINE_TIMEOUT_MS): T & { abortSignal: AbortSignal } {
  return { ...options, abortSignal: AbortSignal.timeout(ms) };
}

/** The few things that a sandbox needs of its Docker container. */
export class Container {
  readonly #docker: Docker;
  readonly #container: Docker.Container;
  readonly id: string;

  constructor(docker: Docker, id: string) {
    this.#docker = docker;
    this.#container = docker.getContainer(id);
    this.id = id;
  }

  async attach(): Promise<Duplex> {
    // Not `bounded`: the stream must outlive the deadline for getting it.
    const late = new AbortController();
    const timer = setTimeout(() => late.abort(), LAUNCH_TIMEOUT_MS);
    const options = { stream: true, stdin: true, stdout: true, stderr: true, hijack: true, abortSignal: late.signal };
    return (await this.#container.attach(options).finally(() => clearTimeout(timer))) as Duplex;
  }

  async start(): Promise<void> {
    await this.#container.start(bounded({}, LAUNCH_TIMEOUT_MS));
  }

  async restoreCpuShares(): Promise<void> {
    await this.#container.update(bounded({ CpuShares: NORMAL_CPU_SHARES }));
  }

  async freeze(): Promise<void> {
    await this.#container.pause(bounded({}));
  }

  async thaw(): Promise<void> {
    await this.#container.unpause(bounded({}));
  }

  /** As the engine counts it, so nothing in the sandbox can bend it. */
  async usage(): Promise<Usage> {
    const stats = await this.#container.stats(bounded({ stream: false as const, "one-shot": true }));
    const detail: Record<string, number | undefined> = { ...stats.memory_stats.stats };
    const cache = detail.total_inactive_file ?? detail.inactive_file ?? 0;
    return {
      memoryBytes: Math.max((stats.memory_stats.usage ?? 0) - cache, 0),
      cpuSeconds: stats.cpu_stats.cpu_usage.total_usage / 1e9,
      processes: stats.pids_stats?.current ?? 0,
    };
  }

  /** Why the stream closed, from the engine's events since `since` (in milliseconds). */
  async causeOfEnd(since: number): Promise<SandboxFault> {
    let events: EngineEvent[] = [];
    const find = (action: string) => events.find(({ Action }) => Action === action);
    for (let tries = 0; tries < 10 && !find("die"); tries++) {
      await sleep(100);
      const found = await this.#eventsSince(since).catch(() => undefined);
      if (!found) break;
      events = found;
    }
    const exitCode = find("die")?.Actor.Attributes.exitCode;
    if (find("kill") || exitCode === undefined) {
      return new SandboxFault("removed", "The sandbox was removed from outside, or the Docker engine stopped.");
    }
    // The supervisor exits cleanly only when it finds its stream closed, so that came first.
    if (exitCode === "0") return new SandboxFault("removed", "The connection to the Docker engine was lost.");
    if (find("oom")) return new SandboxFault("memory", "The whole sandbox ran out of memory.");
    return new SandboxFault("exited", "The sandbox ended unexpectedly.");
  }

  async #eventsSince(since: number): Promise<EngineEvent[]> {
    const window = { since: 1, until: Date.now() / 1000, filters: { container: [this.id] } };
    const lines = (await text(await this.#docker.getEvents(bounded(window)))).split("\n");
    const events: EngineEvent[] = lines.filter(Boolean).map((line) => JSON.parse(line));
    // A kill takes a while to close the stream, and a request may begin meanwhile.
    return events.filter(({ Action, timeNano }) => Action === "kill" || timeNano >= since * 1e6);
  }

  /** Resolves once the container is gone; false when the engine could not be made to remove it. */
  async remove(): Promise<boolean> {
    for (const giveUp = Date.now() + ENGINE_TIMEOUT_MS; Date.now() < giveUp; await sleep(50)) {
      try {
        await this.#container.remove(bounded({ force: true }));
        return true;
      } catch (error) {
        const { statusCode } = error as { statusCode?: number };
        // 409: the engine is removing it already.
        if (statusCode !== 409) return statusCode === 404;
      }
    }
    return false;
  }
}
