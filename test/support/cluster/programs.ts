import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { findProgram, installPackages, isRootOnDebian, runProgram } from "../../../src/setup/host.js";
import { terminalHost } from "../../../src/setup/terminal-host.js";

export const CACHE = join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "threadbox-tests");
/** Later releases refuse cgroup v1. cluster.sh names this folder too. */
const VERSION = "1.34.3";
const FOLDER = join(CACHE, `kubernetes-${VERSION}`);
const FROM_CONDA_FORGE = [
  `kubernetes-server=${VERSION}`,
  `kubernetes-client=${VERSION}`,
  "kubernetes-helm=4.2.0",
  "etcd=3.4.16",
  "cni-plugins=1.3.0",
];
/** Each program, and its Debian package. */
const FROM_DEBIAN = {
  containerd: "containerd",
  runc: "runc",
  iptables: "iptables",
  ip: "iproute2",
  openssl: "openssl",
  catatonit: "catatonit",
};

export function programPath(name: "kubectl" | "helm"): string {
  return join(FOLDER, "bin", name);
}

export async function installPrograms(): Promise<void> {
  const host = terminalHost();
  if (!isRootOnDebian()) throw new Error("The test cluster needs root on Debian or Ubuntu.");
  const missing = Object.entries(FROM_DEBIAN).flatMap(([program, name]) => (findProgram(host, program) ? [] : [name]));
  if (missing.length > 0) await installPackages(host, missing, "Tests need a cluster.");
  if (existsSync(programPath("helm"))) return;
  if (!findProgram(host, "micromamba")) throw new Error("The test cluster is installed by micromamba. Put it on PATH.");
  host.report(`Installing Kubernetes ${VERSION}.`);
  const options = ["--quiet", "--yes", "--prefix", FOLDER, "--override-channels", "--channel", "conda-forge"];
  await runProgram(host, "micromamba", ["create", ...options, ...FROM_CONDA_FORGE]);
}
