import { spawn } from "node:child_process";
import { closeSync, mkdirSync, openSync, readFileSync, rmSync, writeFileSync } from "node:fs";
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

/**
 * Launches a dockerd that leaves the host's network and any other engine alone.
 * It outlives this process, so that several services can share it.
 */
export function launchEngine(host: Host, { folder, socket, pidFile, log }: EngineFolder): void {
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  dropIfStale(pidFile, "dockerd");
  dropIfStale(join(folder, "run/containerd/containerd.pid"), "containerd");
  const config = {
    bridge: "none",
    iptables: false,
    "ip-forward": false,
    "ip-masq": false,
    "data-root": join(folder, "data"),
    "exec-root": join(folder, "run"),
    pidfile: pidFile,
    hosts: [`unix://${socket}`],
    runtimes: { runsc: { path: "/usr/bin/runsc", runtimeArgs: ["--network=none"] } },
  };
  const configFile = join(folder, "daemon.json");
  writeFileSync(configFile, JSON.stringify(config, null, 2));
  const output = openSync(log, "a");
  const inherited = Object.entries(host.env).filter(([name]) => /^(https?|no)_proxy$/i.test(name));
  const env = { ...Object.fromEntries(inherited), PATH: `${host.env.PATH}:/usr/sbin:/sbin` };
  spawn("dockerd", ["--config-file", configFile], { detached: true, stdio: ["ignore", output, output], env, cwd: "/" })
    .on("error", (error) => host.report(`dockerd did not start: ${error.message}`))
    .unref();
  closeSync(output);
}
