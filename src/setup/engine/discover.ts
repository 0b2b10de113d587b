import { createHash } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { messageOf, systemCodeOf, ThreadboxError } from "../../errors.js";
import { type Engine, PING_TIMEOUT_MS, ping } from "../../sandbox/docker/engine.js";
import type { Host } from "../host.js";
import { connect, type Endpoint } from "./connect.js";
import { privateEngineOf } from "./private-engine.js";

interface Candidate extends Endpoint {
  source: string;
  /** The user chose this engine, so no other may stand in for it. */
  chosen?: boolean;
}

function configFolder({ env, home }: Host): string {
  return env.DOCKER_CONFIG || join(home, ".docker");
}

function fromEnvironment(host: Host): Candidate[] {
  const { env } = host;
  if (!env.DOCKER_HOST) return [];
  const certificates = env.DOCKER_CERT_PATH || (env.DOCKER_TLS_VERIFY ? configFolder(host) : undefined);
  return [{ address: env.DOCKER_HOST, source: "DOCKER_HOST", certificates, chosen: true }];
}

function readJson<T>(path: string): T | undefined {
  try {
    return JSON.parse(readFileSync(path, "utf8"));
  } catch {
    return undefined;
  }
}

function fromContext(host: Host): Candidate[] {
  const config = configFolder(host);
  const name =
    host.env.DOCKER_CONTEXT || readJson<{ currentContext?: string }>(join(config, "config.json"))?.currentContext;
  if (!name || name === "default") return [];
  const id = createHash("sha256").update(name).digest("hex");
  const meta = readJson<{ Endpoints?: { docker?: { Host?: string } } }>(join(config, "contexts/meta", id, "meta.json"));
  const address = meta?.Endpoints?.docker?.Host;
  if (!address) {
    const mend = "Choose another with `docker context use`, or change DOCKER_CONTEXT.";
    throw new ThreadboxError("setup_failed", `The Docker context "${name}" is not in ${config}. ${mend}`);
  }
  const tls = join(config, "contexts/tls", id, "docker");
  const certificates = existsSync(tls) ? tls : undefined;
  return [{ address, source: `the Docker context "${name}"`, certificates, chosen: true }];
}

function fromUsualSockets(host: Host): Candidate[] {
  const { env, home, root = "/" } = host;
  if (process.platform === "win32") return [{ address: "npipe:////./pipe/docker_engine", source: "Docker Desktop" }];
  const runtime = env.XDG_RUNTIME_DIR || join(root, `run/user/${process.getuid?.()}`);
  const sockets: [string, string][] = [
    [join(root, "var/run/docker.sock"), "Docker Engine"],
    [join(home, ".docker/run/docker.sock"), "Docker Desktop"],
    [join(home, ".docker/desktop/docker.sock"), "Docker Desktop"],
    [join(home, ".colima/default/docker.sock"), "Colima"],
    [join(home, ".config/colima/default/docker.sock"), "Colima"],
    [join(home, ".orbstack/run/docker.sock"), "OrbStack"],
    [join(home, ".rd/docker.sock"), "Rancher Desktop"],
    [join(runtime, "docker.sock"), "rootless Docker"],
    [privateEngineOf(host).socket, "the private engine"],
    [join(runtime, "podman/podman.sock"), "rootless Podman"],
    [join(root, "run/podman/podman.sock"), "Podman"],
    [join(home, ".local/share/containers/podman/machine/podman.sock"), "Podman machine"],
    [join(env.TMPDIR || join(root, "tmp"), "podman/podman-machine-default-api.sock"), "Podman machine"],
  ];
  return sockets.filter(([path]) => existsSync(path)).map(([path, source]) => ({ address: `unix://${path}`, source }));
}

/** A later strategy is asked only when the earlier ones have nothing, so a broken context cannot spoil DOCKER_HOST. */
function* candidatesOf(host: Host): Generator<Candidate> {
  for (const strategy of [fromEnvironment, fromContext, fromUsualSockets]) yield* strategy(host);
}

/** Node reports a name with several addresses that all refuse as an error with no message. */
function reasonOf(error: unknown): string {
  if (systemCodeOf(error) === "ABORT_ERR") return `no reply in ${PING_TIMEOUT_MS / 1000} seconds`;
  return messageOf(error).trim() || (systemCodeOf(error) ?? "the connection failed");
}

/** The engine that the user already has, or undefined when none is running. */
export async function discoverEngine(host: Host): Promise<Engine | undefined> {
  let denied: ThreadboxError | undefined;
  for (const candidate of candidatesOf(host)) {
    const where = `${candidate.address} (${candidate.source})`;
    try {
      const docker = connect(candidate, host);
      await ping(docker);
      return { docker, address: candidate.address };
    } catch (cause) {
      if (systemCodeOf(cause) === "EACCES" && candidate.address.startsWith("unix:")) {
        const mend = candidate.address.endsWith("podman.sock")
          ? "Run `systemctl --user enable --now podman.socket` for a rootless Podman of your own."
          : "Run `sudo usermod -aG docker $USER` and log in again, or use rootless Docker.";
        denied ??= new ThreadboxError("setup_failed", `This user may not open the engine at ${where}. ${mend}`);
      }
      if (candidate.chosen) {
        const problem = `No Docker engine answers at ${where}: ${reasonOf(cause)}.`;
        throw denied ?? new ThreadboxError("setup_failed", `${problem} Start it, or change that setting.`, { cause });
      }
    }
  }
  if (denied) throw denied;
  return undefined;
}
