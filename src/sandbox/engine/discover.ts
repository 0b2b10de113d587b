import { createHash } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import Docker from "dockerode";
import { messageOf, systemCodeOf, ThreadboxError } from "../../errors.js";
import type { Host } from "../host.js";
import { PRIVATE_ENGINE } from "./private-engine.js";

/** A Docker engine that has answered. */
export interface Engine {
  docker: Docker;
  /** In the form of `DOCKER_HOST`. */
  address: string;
}

interface Candidate {
  address: string;
  source: string;
  /** A folder with ca.pem, cert.pem and key.pem. */
  certificates?: string;
  /** The user chose this engine, so no other may stand in for it. */
  chosen?: boolean;
}

const PING_TIMEOUT_MS = 10_000;

function fromEnvironment({ env, home }: Host): Candidate[] {
  if (!env.DOCKER_HOST) return [];
  const certificates = env.DOCKER_CERT_PATH ?? (env.DOCKER_TLS_VERIFY ? join(home, ".docker") : undefined);
  return [{ address: env.DOCKER_HOST, source: "DOCKER_HOST", certificates, chosen: true }];
}

function readJson<T>(path: string): T | undefined {
  try {
    return JSON.parse(readFileSync(path, "utf8"));
  } catch {
    return undefined;
  }
}

function fromContext({ env, home }: Host): Candidate[] {
  const config = env.DOCKER_CONFIG ?? join(home, ".docker");
  const name = env.DOCKER_CONTEXT ?? readJson<{ currentContext?: string }>(join(config, "config.json"))?.currentContext;
  if (!name) return [];
  const id = createHash("sha256").update(name).digest("hex");
  const meta = readJson<{ Endpoints?: { docker?: { Host?: string } } }>(join(config, "contexts/meta", id, "meta.json"));
  const address = meta?.Endpoints?.docker?.Host;
  if (!address) return [];
  const tls = join(config, "contexts/tls", id, "docker");
  const certificates = existsSync(tls) ? tls : undefined;
  return [{ address, source: `the Docker context "${name}"`, certificates, chosen: true }];
}

function fromUsualSockets({ env, home }: Host): Candidate[] {
  if (process.platform === "win32") return [{ address: "npipe:////./pipe/docker_engine", source: "Docker Desktop" }];
  const sockets: [string, string][] = [
    ["/var/run/docker.sock", "Docker Engine"],
    [join(home, ".docker/run/docker.sock"), "Docker Desktop"],
    [join(home, ".docker/desktop/docker.sock"), "Docker Desktop"],
    [join(home, ".colima/default/docker.sock"), "Colima"],
    [join(home, ".config/colima/default/docker.sock"), "Colima"],
    [join(env.XDG_RUNTIME_DIR ?? `/run/user/${process.getuid?.()}`, "docker.sock"), "rootless Docker"],
    [PRIVATE_ENGINE.socket, "the private engine"],
  ];
  return sockets.filter(([path]) => existsSync(path)).map(([path, source]) => ({ address: `unix://${path}`, source }));
}

function connect({ address, certificates }: Candidate, { env }: Host): Docker {
  const socketPath = /^(?:unix|npipe):\/\/(.+)/.exec(address)?.[1];
  // The explicit `host` keeps dockerode from mixing in what it reads from this process's environment.
  if (socketPath) return new Docker({ socketPath, host: undefined });
  const url = new URL(address.includes("://") ? address : `tcp://${address}`);
  if (url.protocol === "ssh:") {
    const sshOptions = { agent: env.SSH_AUTH_SOCK };
    return new Docker({
      protocol: "ssh",
      host: url.hostname,
      port: url.port || 22,
      username: url.username,
      sshOptions,
    });
  }
  if (!certificates) return new Docker({ protocol: "http", host: url.hostname, port: url.port || 2375 });
  const [ca, cert, key] = ["ca", "cert", "key"].map((name) => readFileSync(join(certificates, `${name}.pem`)));
  return new Docker({ protocol: "https", host: url.hostname, port: url.port || 2376, ca, cert, key });
}

export async function ping(docker: Docker): Promise<void> {
  // dockerode takes an abort signal here; its type declarations leave it out.
  const call: (options: { abortSignal: AbortSignal }) => Promise<unknown> = docker.ping.bind(docker);
  await call({ abortSignal: AbortSignal.timeout(PING_TIMEOUT_MS) });
}

/** The engine that the user already has, or undefined when none is running. */
export async function discoverEngine(host: Host): Promise<Engine | undefined> {
  let denied: ThreadboxError | undefined;
  for (const candidate of [fromEnvironment, fromContext, fromUsualSockets].flatMap((strategy) => strategy(host))) {
    const where = `${candidate.address} (${candidate.source})`;
    try {
      const docker = connect(candidate, host);
      await ping(docker);
      return { docker, address: candidate.address };
    } catch (cause) {
      if (systemCodeOf(cause) === "EACCES") {
        const mend = "Run `sudo usermod -aG docker $USER` and log in again, or use rootless Docker.";
        denied ??= new ThreadboxError("setup_failed", `This user may not open the engine at ${where}. ${mend}`);
      }
      if (candidate.chosen) {
        const problem = `No Docker engine answers at ${where}: ${messageOf(cause)}.`;
        throw denied ?? new ThreadboxError("setup_failed", `${problem} Start it, or change that setting.`, { cause });
      }
    }
  }
  if (denied) throw denied;
  return undefined;
}
