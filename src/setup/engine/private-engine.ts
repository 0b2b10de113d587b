import { spawn } from "node:child_process";
import { closeSync, mkdirSync, openSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Host } from "../host.js";

export interface EngineFolder {
  folder: string;
  socket: string;
  pidFile: string;
  log: string;
}

/** Keep `folder` short: a socket's path is limited to about 100 bytes. */
export function engineFolder(folder: string): EngineFolder {
  return { folder, socket: join(folder, "docker.sock"), pidFile: join(folder, "pid"), log: join(folder, "log") };
}

export const PRIVATE_ENGINE = engineFolder("/var/lib/threadbox/engine");
const TAKEN = 75;

export function privateEngineOf({ root = "/" }: Host): EngineFolder {
  return engineFolder(join(root, PRIVATE_ENGINE.folder));
}

/** After a hard stop a pid file may name some other process, which the daemons would take for themselves. */
function dropIfStale(pidFile: string, program: string): void {
  try {
    const status = readFileSync(`/proc/${Number(readFileSync(pidFile, "utf8"))}/stat`, "utf8");
    if (status.includes(`(${program}) `) && !status.includes(") Z ")) return;
  } catch {
    // No file, or no such process.
  }
  rmSync(pidFile, { force: true });
}

function configure({ folder, socket, pidFile }: EngineFolder): string {
  const config = {
    bridge: "none",
    iptables: false,
    ip6tables: false,
    "ip-forward": false,
    "ip-masq": false,
    "data-root": join(folder, "data"),
    "exec-root": join(folder, "run"),
    // dockerd uses the system's containerd if one is running.
    "containerd-namespace": "threadbox",
    pidfile: pidFile,
    hosts: [`unix://${socket}`],
    runtimes: { runsc: { path: "/usr/bin/runsc", runtimeArgs: ["--network=none"] } },
  };
  const path = join(folder, "daemon.json");
  // Another start's dockerd may be reading it.
  writeFileSync(`${path}.${process.pid}`, JSON.stringify(config, null, 2));
  renameSync(`${path}.${process.pid}`, path);
  return path;
}

/**
 * Launches a dockerd that leaves the host's network and any other engine alone. It outlives this process, so that
 * several services can share it. Resolves only if it ends: with "taken" when another dockerd has the folder.
 */
export function launchEngine(host: Host, engine: EngineFolder): Promise<"taken" | "ended"> {
  const { folder, pidFile, log } = engine;
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  dropIfStale(pidFile, "dockerd");
  dropIfStale(join(folder, "run/containerd/containerd.pid"), "containerd");
  const inherited = Object.entries(host.env).filter(([name]) => /^(https?|no)_proxy$/i.test(name));
  const PATH = [host.env.PATH, "/usr/sbin:/usr/bin:/sbin:/bin"].filter(Boolean).join(":");
  // Without the lock, the second of two dockerds takes the first one's socket and then removes it.
  const lock = ["--nonblock", "--close", `--conflict-exit-code=${TAKEN}`, join(folder, "lock")];
  const output = openSync(log, "a");
  const child = spawn("flock", [...lock, "dockerd", "--config-file", configure(engine)], {
    detached: true,
    stdio: ["ignore", output, output],
    env: { ...Object.fromEntries(inherited), PATH },
    cwd: "/",
  });
  child.unref();
  closeSync(output);
  return new Promise((resolve) => {
    child.on("exit", (status) => resolve(status === TAKEN ? "taken" : "ended"));
    child.on("error", (error) => {
      host.report(`dockerd did not start: ${error.message}`);
      resolve("ended");
    });
  });
}
