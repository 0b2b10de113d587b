import type { Duplex } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import type Docker from "dockerode";
import { messageOf } from "../../errors.js";
import type { Attachment, Container, Usage } from "../container.js";
import type { SandboxFault } from "../fault.js";
import { Demultiplexer } from "../frames.js";
import { causeOfEnd } from "./end-cause.js";

const ENGINE_TIMEOUT_MS = 30_000;
/** For making and starting a container, which a busy engine does slowly. */
export const LAUNCH_TIMEOUT_MS = 120_000;

/** Options for a call that must not wait for ever on an engine that hangs. */
export function bounded<T extends object>(options: T, ms = ENGINE_TIMEOUT_MS): T & { abortSignal: AbortSignal } {
  return { ...options, abortSignal: AbortSignal.timeout(ms) };
}

/** Podman answers 500 when the container goes while it is looking at it. */
export function isMissing(error: unknown): boolean {
  return (error as { statusCode?: number }).statusCode === 404 || /no such container/i.test(messageOf(error));
}

export class DockerContainer implements Container {
  readonly #docker: Docker;
  readonly #container: Docker.Container;
  readonly id: string;

  constructor(docker: Docker, id: string) {
    this.#docker = docker;
    this.#container = docker.getContainer(id);
    this.id = id;
  }

  async attach(): Promise<Attachment> {
    // Not `bounded`: the stream must outlive the deadline for getting it.
    const late = new AbortController();
    const timer = setTimeout(() => late.abort(), LAUNCH_TIMEOUT_MS);
    const options = { stream: true, stdin: true, stdout: true, stderr: true, hijack: true, abortSignal: late.signal };
    const stream = (await this.#container.attach(options).finally(() => clearTimeout(timer))) as Duplex;
    const demultiplexer = new Demultiplexer();
    return { stream, split: (chunk) => demultiplexer.push(chunk) };
  }

  async start(): Promise<void> {
    await this.#container.start(bounded({}, LAUNCH_TIMEOUT_MS));
  }

  /** The other limits go with it: a runtime may lift one that an update leaves out, as runc does that on swap. */
  async setCpuShares(CpuShares: number, { Memory, MemorySwap, NanoCpus, PidsLimit }: Docker.HostConfig): Promise<void> {
    await this.#container.update(bounded({ CpuShares, Memory, MemorySwap, NanoCpus, PidsLimit }));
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

  causeOfEnd(since: number): Promise<SandboxFault> {
    return causeOfEnd(this.#docker, this.id, Date.now() - since);
  }

  async remove(): Promise<boolean> {
    for (const giveUp = Date.now() + ENGINE_TIMEOUT_MS; Date.now() < giveUp; await sleep(50)) {
      try {
        await this.#container.remove(bounded({ force: true }));
        return true;
      } catch (error) {
        const { statusCode } = error as { statusCode?: number };
        // 409: the engine is removing it already.
        if (statusCode !== 409) return isMissing(error);
      }
    }
    return false;
  }
}
