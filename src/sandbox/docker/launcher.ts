import { randomBytes } from "node:crypto";
import { messageOf } from "../../errors.js";
import { type InspectedContainer, isGvisor } from "../container.js";
import { type Launcher, type LaunchOptions, launchFailure, OWNER_LABEL, type Owner } from "../launcher.js";
import type { SandboxLimits } from "../limits.js";
import type { Manifest } from "../protocol.js";
import { Sandbox } from "../sandbox.js";
import { bounded, DockerContainer, LAUNCH_TIMEOUT_MS } from "./container.js";
import { defaultCpuShares, WARMING_CPU_SHARES } from "./cpu-shares.js";
import { type Engine, type EngineKind, ping } from "./engine.js";
import { InspectedDockerContainer } from "./inspection.js";
import { isOrphan, ownerLabels } from "./ownership.js";
import { type Specification, specify } from "./specification.js";

/** How long a sandbox that is warming up gives way to others. */
const SMALL_SHARE_MS = 5000;

export interface DockerLauncherOptions {
  engine: Engine;
  info: EngineKind;
  image: string;
  owner: Owner;
  runtime?: string;
  /** Changes a container's settings before it is made. Tests weaken a sandbox this way. */
  adjust?: (specification: Specification) => void;
}

export class DockerLauncher implements Launcher {
  readonly installation: Launcher["installation"];
  readonly engine: Engine;
  readonly #options: DockerLauncherOptions;
  readonly #labels: Record<string, string>;
  readonly #names = new Set<string>();
  manifest: Manifest | undefined;

  constructor(options: DockerLauncherOptions) {
    this.#options = options;
    this.engine = options.engine;
    this.installation = { product: options.info.product, version: options.info.ServerVersion, image: options.image };
    this.#labels = ownerLabels(options.owner);
  }

  async launch(limits: SandboxLimits, { preload, signal }: LaunchOptions): Promise<Sandbox> {
    const { engine, info, image, runtime, adjust } = this.#options;
    const name = `threadbox-${randomBytes(8).toString("hex")}`;
    this.#names.add(name);
    let container: DockerContainer | undefined;
    let sandbox: Sandbox | undefined;
    let hurry: NodeJS.Timeout | undefined;
    let isStarting = true;
    const abandon = (): void => void sandbox?.destroy();
    signal.addEventListener("abort", abandon);
    try {
      // Older versions of gVisor cannot update a container, and so could not give it its share back.
      const fullShare = preload && !isGvisor(runtime) ? await defaultCpuShares(engine, info, runtime) : undefined;
      const cpuShares = fullShare && WARMING_CPU_SHARES;
      const { product } = info;
      const specification = specify({ product, image, limits, runtime, preload, cpuShares, labels: this.#labels });
      adjust?.(specification);
      const { id } = await engine.docker.createContainer(bounded({ ...specification, name }, LAUNCH_TIMEOUT_MS));
      container = new DockerContainer(engine.docker, id);
      sandbox = new Sandbox(container, await container.attach(), limits);
      void sandbox.removed.then(() => this.#names.delete(name));
      signal.throwIfAborted();
      const restoreShare = async () => fullShare && container?.setCpuShares(fullShare, specification.HostConfig);
      // On a busy host its small share would never get it ready.
      const hurryUp = (): void => {
        hurry = setTimeout(() => restoreShare().catch(() => isStarting && hurryUp()), SMALL_SHARE_MS);
      };
      hurryUp();
      const manifest = await sandbox.start();
      this.manifest ??= manifest;
      await restoreShare();
      return sandbox;
    } catch (cause) {
      await (sandbox?.destroy() ?? container?.remove());
      this.#names.delete(name);
      const isLate = cause instanceof Error && cause.name === "AbortError" && !signal.aborted;
      const reason = isLate ? "The engine timed out. Is the host too busy?" : messageOf(cause).trim();
      throw launchFailure(reason, cause);
    } finally {
      isStarting = false;
      clearTimeout(hurry);
      signal.removeEventListener("abort", abandon);
    }
  }

  /** Removes containers whose owner is gone, and our own that an engine fault left behind. */
  async removeOrphans(): Promise<void> {
    const { engine, owner } = this.#options;
    const containers = await engine.docker.listContainers(bounded({ all: true, filters: { label: [OWNER_LABEL] } }));
    const removals = containers.map(async ({ Id, Labels, Names }) => {
      const isOurs = Labels[OWNER_LABEL] === owner.id;
      const isLeft = isOurs ? !Names.some((name) => this.#names.has(name.slice(1))) : await isOrphan(Labels, owner);
      if (isLeft) await new DockerContainer(engine.docker, Id).remove();
    });
    await Promise.all(removals);
  }

  async containers(): Promise<InspectedContainer[]> {
    const filters = { label: [`${OWNER_LABEL}=${this.#options.owner.id}`] };
    const listed = await this.engine.docker.listContainers(bounded({ all: true, filters }));
    return listed.map(({ Id }) => new InspectedDockerContainer(this.engine, Id));
  }

  isEngineUp(): Promise<boolean> {
    return ping(this.#options.engine.docker).then(
      () => true,
      () => false,
    );
  }
}
