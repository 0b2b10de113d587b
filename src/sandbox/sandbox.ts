import { explain } from "../errors.js";
import { KiB, MiB } from "../sizes.js";
import { type ChangeSink, type OutputSink, readChanges, readOutput } from "./answers.js";
import { Channel } from "./channel.js";
import type { Attachment, Container, Usage } from "./container.js";
import { SandboxFault } from "./fault.js";
import { MAX_IMAGE_BYTES, SAVE_TIMEOUT_MS, type SandboxLimits, snapshotSize } from "./limits.js";
import type { Manifest, MessageOf } from "./protocol.js";

/** Freezing and thawing cost more than a small cell, so a sandbox rests this long first. */
export const FREEZE_AFTER_MS = 2000;
/** How long after a timeout or an interrupt the service waits before it removes the sandbox. */
export const GRACE_MS = 6000;
/** How far a snapshot may go past the bytes that it is allowed for values. */
export const SNAPSHOT_OVERHEAD_BYTES = 32 * KiB;
const START_TIMEOUT_MS = 150_000;
const RESTORE_TIMEOUT_MS = 90_000;
const SLOWEST_BYTES_PER_MS = (5 * MiB) / 1000;

export interface Cell {
  code: string;
  language: "python" | "bash";
  timeoutMs: number;
  /** Interrupts the cell. */
  signal?: AbortSignal;
}

export type CellReport = Omit<MessageOf<"ended">, "type"> & Pick<MessageOf<"done">, "variables" | "notices">;

export type Placement =
  | { type: "directory"; path: string }
  | { type: "symlink"; path: string; target: string }
  | { type: "file"; path: string; bytes: number; executable: boolean; read(): AsyncIterable<Uint8Array> };

export type PlacementFailure = MessageOf<"placed">["failures"][number];

/** A running container with the agent in it. It takes one request at a time; a `SandboxFault` means it has ended. */
export class Sandbox {
  readonly limits: SandboxLimits;
  /** Resolves when the container has been removed. */
  readonly removed: Promise<void>;
  readonly #container: Container;
  readonly #channel: Channel;
  #freezeTimer: NodeJS.Timeout | undefined;
  #frozen: Promise<boolean> | undefined;
  #requestBegan: number | undefined;
  #cause: Promise<SandboxFault> | undefined;
  #isLetGo = false;
  #repeatChanges = false;
  #repeatFiles: string[] = [];

  constructor(container: Container, attachment: Attachment, limits: SandboxLimits) {
    this.#container = container;
    this.limits = limits;
    let markRemoved: () => void;
    this.removed = new Promise((resolve) => {
      markRemoved = resolve;
    });
    this.#channel = new Channel(attachment, (fault) => {
      clearTimeout(this.#freezeTimer);
      // Ask the engine first: our own removal would look like the cause.
      const began = fault.kind === "removed" && !this.#isLetGo ? this.#requestBegan : undefined;
      this.#cause = began === undefined ? Promise.resolve(fault) : container.causeOfEnd(began);
      void this.#cause.then(() => container.remove()).then(markRemoved);
    });
  }

  get containerId(): string {
    return this.#container.id;
  }

  get isAlive(): boolean {
    return this.#channel.fault === undefined;
  }

  get isFrozen(): boolean {
    return this.#frozen !== undefined;
  }

  /** Starts the container and waits until it can run a cell. */
  async start(): Promise<Manifest> {
    try {
      return await this.#channel.exchange({ ms: START_TIMEOUT_MS, frames: 1 }, async () => {
        await this.#container.start();
        return (await this.#channel.expect("hello")).manifest;
      });
    } catch (error) {
      if (error instanceof SandboxFault && error.kind === "deadline") {
        throw new Error(`It timed out after ${START_TIMEOUT_MS / 1000} seconds. Is the host too busy?`, {
          cause: error,
        });
      }
      const lastLine = this.#channel.diagnostics.trim().split("\n").at(-1);
      throw lastLine ? new Error(lastLine, { cause: error }) : error;
    }
  }

  /** Thaws a frozen sandbox. False when it has ended. */
  async wake(): Promise<boolean> {
    this.#restartFreezeTimer();
    if (await this.#frozen) await this.#container.thaw().catch(() => void this.destroy());
    this.#frozen = undefined;
    return this.isAlive;
  }

  #restartFreezeTimer(): void {
    clearTimeout(this.#freezeTimer);
    if (!this.isAlive) return;
    this.#freezeTimer = setTimeout(() => {
      if (this.#requestBegan !== undefined || this.#frozen) return;
      this.#frozen = this.#container.freeze().then(
        () => true,
        () => {
          this.#frozen = undefined;
          this.#restartFreezeTimer();
          return false;
        },
      );
    }, FREEZE_AFTER_MS).unref();
  }

  /** Time enough to move all of /mnt/data on a slow day. */
  get #transferMs(): number {
    return 30_000 + this.limits.storage / SLOWEST_BYTES_PER_MS + this.limits.maxFiles * 20;
  }

  async #request<T>(ms: number, talk: (channel: Channel) => Promise<T>): Promise<T> {
    const { memory, maxFiles, maxImages } = this.limits;
    const frames = 10_000 + 5 * maxFiles + (memory + maxImages * MAX_IMAGE_BYTES) / (16 * KiB);
    this.#requestBegan = Date.now();
    try {
      if (this.#frozen) await this.wake();
      return await this.#channel.exchange({ ms, frames }, () => talk(this.#channel));
    } catch (error) {
      throw error instanceof SandboxFault ? await (this.#cause ?? error) : error;
    } finally {
      this.#requestBegan = undefined;
      this.#restartFreezeTimer();
    }
  }

  /** Has the sandbox report its last changes to /mnt/data once more, because they could not be stored. */
  repeatChanges(): void {
    this.#repeatChanges = true;
  }

  /** Has it send these files with its next changes, though they have not changed. */
  repeatFiles(paths: string[]): void {
    this.#repeatFiles = paths;
  }

  #takeRepeat(): { repeat_changes: boolean; repeat_files: string[] } {
    const repeat = { repeat_changes: this.#repeatChanges, repeat_files: this.#repeatFiles };
    this.#repeatChanges = false;
    this.#repeatFiles = [];
    return repeat;
  }

  run({ code, language, timeoutMs, signal }: Cell, sink: OutputSink & ChangeSink): Promise<CellReport> {
    const due = performance.now() + timeoutMs;
    return this.#request(timeoutMs + GRACE_MS, async (channel) => {
      const stop = (): void => {
        channel.post({ type: "stop" });
        if (performance.now() < due) channel.setDeadline(GRACE_MS);
      };
      channel.post({ type: "run", language, timeout_ms: timeoutMs, ...this.#takeRepeat() }, Buffer.from(code));
      if (signal?.aborted) stop();
      signal?.addEventListener("abort", stop);
      const ended = await readOutput(channel, this.limits, sink).finally(() => {
        signal?.removeEventListener("abort", stop);
      });
      channel.setDeadline(this.#transferMs);
      const { variables, notices } = await readChanges(channel, this.limits, sink, "done");
      return { ...ended, variables, notices };
    });
  }

  /**
   * Puts entries into /mnt/data, folders before their content. With `atomic`, one failure undoes them all.
   * If the store is away it rejects, and the caller removes what was placed.
   */
  async place(entries: Placement[], { atomic }: { atomic: boolean }): Promise<PlacementFailure[]> {
    const missing: PlacementFailure[] = [];
    // Thrown once the exchange is over, which spares the sandbox.
    let outage: unknown;
    const failures = await this.#request(this.#transferMs, async (channel) => {
      await channel.send({ type: "place", atomic });
      for (const entry of entries) {
        await channel.send(entry);
        if (entry.type !== "file") continue;
        await channel.sendData(entry.read()).catch((error) => {
          if (error instanceof SandboxFault) throw error;
          if (explain(error)?.code === "unavailable") outage = error;
          else missing.push({ path: entry.path, reason: "Its stored bytes are missing" });
        });
        if (outage) break;
      }
      await channel.send({ type: "end" });
      return (await channel.expect("placed")).failures;
    });
    if (outage) throw outage;
    if (missing.length > 0) await this.remove((atomic ? entries : missing).map(({ path }) => path));
    return [...missing, ...failures];
  }

  async remove(paths: string[]): Promise<void> {
    await this.#request(this.#transferMs, async (channel) => {
      await channel.send({ type: "remove", paths });
      await channel.expect("placed");
    });
  }

  /** Hands over the last changes and the variables. Returns all variables' names, or null when saving failed. */
  save(
    sink: ChangeSink,
    room: number,
    keep: (snapshot: AsyncIterable<Buffer>) => Promise<void>,
  ): Promise<string[] | null> {
    const bytes = Math.min(snapshotSize(this.limits), room);
    return this.#request(SAVE_TIMEOUT_MS + GRACE_MS, async (channel) => {
      await channel.send({ type: "save", max_bytes: bytes, timeout_ms: SAVE_TIMEOUT_MS, ...this.#takeRepeat() });
      await readChanges(channel, this.limits, sink, "snapshot");
      await channel.receiveData({ bytes: bytes + SNAPSHOT_OVERHEAD_BYTES }, keep);
      return (await channel.expect("variables")).names;
    });
  }

  /** `names` are those that came back, or null when loading killed the interpreter. */
  restore(snapshot: AsyncIterable<Uint8Array>): Promise<MessageOf<"variables">> {
    return this.#request(RESTORE_TIMEOUT_MS, async (channel) => {
      await channel.send({ type: "restore" });
      await channel.sendData(snapshot);
      return channel.expect("variables");
    });
  }

  usage(): Promise<Usage> {
    return this.#container.usage();
  }

  destroy(): Promise<void> {
    this.#isLetGo = true;
    this.#channel.end(new SandboxFault("removed", "The service removed the sandbox."));
    return this.removed;
  }
}
