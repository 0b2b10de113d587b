import { messageOf } from "../../errors.js";
import type { InspectedContainer } from "../container.js";
import { SandboxFault } from "../fault.js";
import { type Launcher, type LaunchOptions, type ListenerAddress, launchFailure, NoRoom } from "../launcher.js";
import type { SandboxLimits } from "../limits.js";
import type { Manifest } from "../protocol.js";
import { Sandbox } from "../sandbox.js";
import { agentCommand } from "../supervisor.js";
import { InspectedPod } from "./inspection.js";
import { Isolation, type IsolationOptions, ROOM_MS } from "./isolation.js";
import { Pod } from "./pod.js";
import { Pods } from "./pods.js";
import { CONTAINER, type Specification, specifySandbox } from "./specification.js";
import { follow, type Patience } from "./startup.js";
import { ExecStream } from "./stream.js";

/** Nobody waits for a warm sandbox, so it can stay unplaced until an autoscaler has seen it. */
const WARM_ROOM_MS = 120_000;

export interface PodLauncherOptions extends Omit<IsolationOptions, "ownPod"> {
  version: string;
  /** Changes a sandbox's pod before it is made. Tests weaken a sandbox this way. */
  adjustPod?: (specification: Specification) => void;
}

function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const leave = (): void => reject(signal.reason);
    signal.addEventListener("abort", leave);
    if (signal.aborted) leave();
    work.then(resolve, reject).finally(() => signal.removeEventListener("abort", leave));
  });
}

/** Runs each sandbox as a pod, and speaks to it through the API server. */
export class PodLauncher implements Launcher {
  readonly installation: Launcher["installation"];
  readonly #options: PodLauncherOptions & IsolationOptions;
  readonly #pods: Pods;
  readonly #isolation: Isolation;
  readonly #attached = new Set<Pod>();
  manifest: Manifest | undefined;

  constructor(options: PodLauncherOptions) {
    this.#options = { ...options, ownPod: options.cluster.ownPod };
    this.installation = { product: "Kubernetes", version: options.version, image: options.image };
    this.#pods = new Pods(options.cluster, options.owner);
    this.#isolation = new Isolation(this.#options, this.#pods);
  }

  async launch(limits: SandboxLimits, { preload, signal }: LaunchOptions): Promise<Sandbox> {
    try {
      const listener = await unlessAborted(this.listener(), signal);
      return await this.#pods.onSomeNode((avoid, nodeMs) => {
        signal.throwIfAborted();
        const specification = specifySandbox({ ...this.#options, avoid }, { limits, preload, listener });
        this.#options.adjustPod?.(specification);
        return this.#start(specification, limits, { roomMs: preload ? WARM_ROOM_MS : ROOM_MS, nodeMs }, signal);
      });
    } catch (failure) {
      const cause = signal.aborted ? signal.reason : failure;
      this.#isolation.noteFailure(cause);
      throw cause instanceof NoRoom ? cause : launchFailure(messageOf(cause), cause);
    }
  }

  async #start(specification: Specification, limits: SandboxLimits, patience: Patience, signal: AbortSignal) {
    const { cluster } = this.#options;
    const { name } = specification.metadata;
    const created = await this.#pods.create(specification);
    let sandbox: Sandbox | undefined;
    try {
      const running = await follow(cluster, created, {
        patience,
        signal,
        isReady: (pod) => pod.status?.phase === "Running",
      });
      const stream = new ExecStream(
        await cluster.exec(name, CONTAINER, agentCommand("pod.attach")),
        patience.nodeMs / 1000,
      );
      const pod = new Pod(running, stream, { cluster, pods: this.#pods, cpus: limits.cpus });
      sandbox = new Sandbox(pod, pod.attachment, limits);
      this.#attached.add(pod);
      void sandbox.removed.then(() => this.#attached.delete(pod));
      const manifest = await unlessAborted(sandbox.start(), signal).catch(async (error) => {
        throw error instanceof SandboxFault && error.kind === "removed" ? await pod.failureToStart() : error;
      });
      this.manifest ??= manifest;
      return sandbox;
    } catch (error) {
      await (sandbox?.destroy() ?? this.#pods.remove(name));
      throw error;
    }
  }

  listener(): Promise<ListenerAddress> {
    return this.#isolation.listener();
  }

  removeOrphans(): Promise<void> {
    return this.#pods.removeOrphans();
  }

  async containers(): Promise<InspectedContainer[]> {
    return [...this.#attached].map((pod) => new InspectedPod(this.#options.cluster, pod));
  }

  isEngineUp(): Promise<boolean> {
    return this.#options.cluster.readVersion().then(
      () => true,
      () => false,
    );
  }

  close(): Promise<void> {
    return this.#isolation.close();
  }
}
