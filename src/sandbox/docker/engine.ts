import type Docker from "dockerode";

export const PING_TIMEOUT_MS = 10_000;

/** A Docker engine that has answered. */
export interface Engine {
  docker: Docker;
  /** In the form of `DOCKER_HOST`. */
  address: string;
}

/** What a container's settings depend on. */
export interface EngineKind {
  /** Podman answers Docker's API, with differences. */
  product: "Docker" | "Podman";
  ServerVersion: string;
  CgroupVersion?: string;
  DefaultRuntime?: string;
}

export async function ping(docker: Docker): Promise<void> {
  // dockerode takes an abort signal here; its type declarations leave it out.
  const call: (options: { abortSignal: AbortSignal }) => Promise<unknown> = docker.ping.bind(docker);
  const reply = await call({ abortSignal: AbortSignal.timeout(PING_TIMEOUT_MS) });
  if (String(reply).trim() !== "OK") throw new Error("something else answers there");
}
