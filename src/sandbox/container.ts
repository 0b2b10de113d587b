import type { Duplex } from "node:stream";
import type { SandboxFault } from "./fault.js";

export interface Usage {
  memoryBytes: number;
  cpuSeconds: number;
  processes: number;
}

/** The stream to a supervisor. */
export interface Attachment {
  stream: Duplex;
  /** Takes what is read from the stream apart, into standard output and error. */
  split(chunk: Buffer): Iterable<{ isError: boolean; bytes: Buffer }>;
}

/** The few things that a sandbox needs of its Docker container or its pod. */
export interface Container {
  readonly id: string;
  /** Resolves when the supervisor may be spoken to. */
  start(): Promise<void>;
  freeze(): Promise<void>;
  thaw(): Promise<void>;
  usage(): Promise<Usage>;
  /** Why the stream closed, in a request that began at `since` (in milliseconds, by this machine's clock). */
  causeOfEnd(since: number): Promise<SandboxFault>;
  /** Resolves once it is gone; false when the engine could not be made to remove it. */
  remove(): Promise<boolean>;
}

/** A container's settings as the engine has them. A limit that is missing is undefined. */
export interface Confinement {
  runtime: string;
  isGvisor: boolean;
  memory: number | undefined;
  swap: number | undefined;
  cpus: number | undefined;
  processes: number | undefined;
  /** The size of each folder that is held in memory. */
  folders: Record<string, number | undefined>;
  /** Where folders and volumes of the host appear in the container. */
  hostMounts: string[];
  /** Whether an environment variable is one that the image itself sets. */
  isImageVariable(name: string): boolean;
}

/** A sandbox's container as the audit sees it, from outside. */
export interface InspectedContainer extends Pick<Container, "id" | "usage" | "remove"> {
  confinement(): Promise<Confinement>;
  state(): Promise<"running" | "paused" | "gone">;
  /** Whether the engine keeps what the sandbox prints, and how that was seen. */
  logging(): Promise<{ isKept: boolean; observed: string }>;
  /** Makes it stop answering, unknown to its sandbox. */
  stall(): Promise<void>;
}

export function isGvisor(runtime: string | undefined): boolean {
  return /runsc|gvisor/.test(runtime ?? "");
}
