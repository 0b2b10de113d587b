import { ThreadboxError } from "../errors.js";
import type { InspectedContainer } from "./container.js";
import type { SandboxLimits } from "./limits.js";
import type { Manifest } from "./protocol.js";
import type { Sandbox } from "./sandbox.js";

export const ENGINES = ["docker", "kubernetes"] as const;
export type EngineName = (typeof ENGINES)[number];
export type Product = "Docker" | "Podman" | "Kubernetes";

export const OWNER_LABEL = "threadbox.owner";
export const GROUP_LABEL = "threadbox.group";

/** The process that a container belongs to. */
export interface Owner {
  id: string;
  /** Owners in one group share a store, and so can tell whether the others live, even from different machines or containers. */
  group: string;
  isAlive(id: string): Promise<boolean>;
}

export interface LaunchOptions {
  /** It is for the pool: nobody waits for it, and it has time to import the common libraries. */
  preload: boolean;
  signal: AbortSignal;
}

export interface ListenerAddress {
  host: string;
  port: number;
}

/** Makes sandboxes on one engine, and removes those that nobody holds. */
export interface Launcher {
  readonly installation: { product: Product; version: string; image: string };
  /** Known once a sandbox has started. */
  readonly manifest: Manifest | undefined;
  /** Rejects with `NoRoom` where removing another sandbox could help. */
  launch(limits: SandboxLimits, options: LaunchOptions): Promise<Sandbox>;
  removeOrphans(): Promise<void>;
  isEngineUp(): Promise<boolean>;
  /** This process's containers. */
  containers(): Promise<InspectedContainer[]>;
  /** Where sandboxes have a network interface: a listener that only their isolation keeps them from. */
  listener?(): Promise<ListenerAddress>;
  close?(): Promise<void>;
}

export class NoRoom extends ThreadboxError {
  constructor(reason: string) {
    super("overloaded", `The cluster has no room for another sandbox. Try again shortly. (${reason})`);
  }
}

export function launchFailure(reason: string, cause: unknown): ThreadboxError {
  const message = `A sandbox could not be started: ${reason} (\`threadbox doctor\` checks the set-up)`;
  return new ThreadboxError("unavailable", message, { cause });
}
