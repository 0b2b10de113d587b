import { once } from "node:events";
import { chmodSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { onTestFinished, vi } from "vitest";
import { Channel } from "../../src/sandbox/channel.js";
import { DockerContainer } from "../../src/sandbox/docker/container.js";
import type { Specification } from "../../src/sandbox/docker/specification.js";
import { Sandbox } from "../../src/sandbox/sandbox.js";
import type { CoreFlags } from "../../src/service/flags.js";
import { KiB, MiB } from "../../src/sizes.js";
import { sharedEngine } from "../support/engine.js";
import { temporaryFolder } from "../support/folders.js";

type Adjust = (specification: Specification) => void;

export interface Weakening {
  what: string;
  /** What the probe must have seen, so that the check is not red for some other reason. */
  observed: RegExp;
  /** Flags that are promised, in place of the usual ones. */
  promised?: Partial<CoreFlags>;
  /** Flags that are in force, in place of the promised ones. */
  actual?: Partial<CoreFlags>;
  adjust?: Adjust;
  /** Sets up what the weakening needs outside the container. */
  arrange?(): Adjust | undefined | Promise<Adjust | undefined>;
}

/** Small limits, which are quick to reach. */
export const SMALL: Partial<CoreFlags> = {
  memory: 384 * MiB,
  storage: 16 * MiB,
  processes: 32,
  maxFiles: 40,
  maxOutput: 16 * KiB,
  maxImages: 3,
};

export function host(settings: Specification["HostConfig"]): Adjust {
  return ({ HostConfig }) => void Object.assign(HostConfig, settings);
}

function tmpfs(folder: string, option: string, value: number): Adjust {
  return ({ HostConfig: { Tmpfs = {} } }) => {
    Tmpfs[folder] = Tmpfs[folder]?.replace(new RegExp(`${option}=\\d+`), `${option}=${value}`) ?? "";
  };
}

function ulimit(name: string, value: number): Adjust {
  return ({ HostConfig: { Ulimits = [] } }) => {
    Object.assign(Ulimits.find(({ Name }) => Name === name) ?? {}, { Soft: value, Hard: value });
  };
}

/** Runs a line of Python before the supervisor starts. */
function supervisor(line: string): Adjust {
  const imports = "import os, runpy; from threadbox_agent.supervisor import cell, processes, serve";
  const start = "runpy.run_module('threadbox_agent.supervisor', run_name='__main__')";
  return (specification) => {
    specification.Cmd = ["python", "-I", "-c", [imports, line, start].join("\n"), specification.Cmd?.at(-1) ?? ""];
  };
}

/** A folder of the test's own, mounted in every sandbox. */
function mounted(path: string, mode: "ro" | "rw"): { folder: string; adjust: Adjust } {
  const folder = temporaryFolder();
  chmodSync(folder, 0o777);
  return { folder, adjust: host({ Binds: [`${folder}:${path}:${mode}`] }) };
}

function undoneAfterwards(spy: { mockRestore(): void }): undefined {
  onTestFinished(() => spy.mockRestore());
}

/** Raises a container's process limit right after the service has done something to it. */
function loosenedAfter(prototype: object, method: string, what: string): Weakening {
  return {
    what: `a limit that is raised when a sandbox ${what}`,
    async arrange() {
      const { docker } = await sharedEngine();
      const owner = prototype as Record<string, (...args: unknown[]) => Promise<unknown>>;
      const original = owner[method];
      const spy = vi.spyOn(owner, method).mockImplementation(async function (this: DockerContainer | Sandbox, ...args) {
        const result = await original?.apply(this, args);
        await docker.getContainer(this instanceof Sandbox ? this.containerId : this.id).update({ PidsLimit: 64 });
        return result;
      });
      return undoneAfterwards(spy);
    },
    observed: /^the kernel has processes 64; the engine has processes 64$/,
  };
}

const hostNetwork = { what: "the host's network", adjust: host({ NetworkMode: "host" }) };
const largerWorkspace = {
  what: "a larger /mnt/data",
  adjust: tmpfs("/mnt/data", "size", 32 * MiB),
  observed: /nothing stopped it at 18 MiB/,
};
const oneCapability = { what: "one capability", adjust: host({ CapAdd: ["CHOWN"] }), observed: /CapBnd 0+1/ };
const noFilter = {
  what: "no seccomp profile",
  adjust: host({ SecurityOpt: ["no-new-privileges", "seccomp=unconfined"] }),
};
const writableRoot = {
  what: "a writable root",
  adjust: host({ ReadonlyRootfs: false }),
  observed: /the file was made/,
};

/** For each check, one setting that it must notice. Resource limits are raised, never removed. */
export const WEAKENINGS: Record<string, Weakening> = {
  time: {
    what: "a supervisor that stops no cell",
    adjust: supervisor("cell.Cell._stop = lambda *_: None"),
    observed: /variables lost/,
  },
  "time-forced": {
    what: "a supervisor that waits long before it kills",
    adjust: supervisor("cell.KILL_AFTER_SECONDS = 60"),
    observed: /variables lost/,
  },
  deadline: {
    what: "a service that waits far longer",
    arrange() {
      const { setDeadline } = Channel.prototype;
      return undoneAfterwards(
        vi.spyOn(Channel.prototype, "setDeadline").mockImplementation(function (this: Channel, ms) {
          setDeadline.call(this, ms * 20);
        }),
      );
    },
    observed: /no answer after/,
  },
  "leftover-processes": {
    what: "a supervisor that ends no processes",
    adjust: supervisor("processes.kill_all_but = lambda keep: None"),
    observed: /2 left/,
  },
  cpu: {
    what: "a higher CPU limit",
    promised: { cpus: 0.05 },
    actual: { cpus: 1 },
    observed: /limit is 1; used (?!0\.0[0-5])/,
  },
  "idle-cpu": {
    what: "a service that freezes nothing",
    // A sandbox that thinks that a request is always under way never rests.
    arrange() {
      const { run } = Sandbox.prototype;
      return undoneAfterwards(
        vi.spyOn(Sandbox.prototype, "run").mockImplementation(async function (this: Sandbox, ...args) {
          const report = await run.apply(this, args);
          const waking = setInterval(() => void this.wake(), 100);
          void this.removed.then(() => clearInterval(waking));
          return report;
        }),
      );
    },
    observed: /not frozen; used (?!0\.00)/,
  },
  memory: {
    what: "a higher memory limit",
    adjust: host({ Memory: 768 * MiB, MemorySwap: 768 * MiB }),
    observed: /768 MiB; nothing stopped it at 4\d\d/,
  },
  swap: { what: "an allowance of swap", adjust: host({ MemorySwap: 512 * MiB }), observed: /engine allows 128 MiB/ },
  processes: { what: "a higher process limit", adjust: host({ PidsLimit: 64 }), observed: /nothing stopped it at 40/ },
  storage: largerWorkspace,
  "storage-tmp": {
    what: "a larger /tmp",
    adjust: tmpfs("/tmp", "size", 32 * MiB),
    observed: /nothing stopped it at 18 MiB/,
  },
  "storage-shm": {
    what: "a larger /dev/shm",
    adjust: host({ ShmSize: 128 * MiB }),
    observed: /nothing stopped it at 72 MiB/,
  },
  "file-count": {
    what: "more inodes",
    adjust: tmpfs("/mnt/data", "nr_inodes", 100),
    observed: /nothing stopped it at 48/,
  },
  "open-files": {
    what: "a higher limit on open files",
    adjust: ulimit("nofile", 8192),
    observed: /nothing stopped it at 4608/,
  },
  "core-dumps": { what: "room for core dumps", adjust: ulimit("core", MiB), observed: /1 MiB/ },
  output: {
    what: "a higher output limit",
    actual: { maxOutput: 64 * KiB },
    observed: /20 KiB kept; truncated is false/,
  },
  images: { what: "a higher image limit", actual: { maxImages: 10 }, observed: /5 kept/ },
  cold: {
    what: "a higher limit for sandboxes that are not warm",
    adjust({ Cmd, HostConfig }) {
      if (Cmd?.at(-1)?.includes('"preload":false')) HostConfig.NanoCpus = 1.5e9;
    },
    observed: /the kernel has cpus 1.5/,
  },
  pooled: loosenedAfter(DockerContainer.prototype, "setCpuShares", "gets its CPU share"),
  thawed: loosenedAfter(DockerContainer.prototype, "thaw", "is thawed"),
  restored: loosenedAfter(Sandbox.prototype, "restore", "is given saved variables"),
  interfaces: { ...hostNetwork, observed: /unexpected/ },
  routes: { ...hostNetwork, observed: /unexpected: a route on/ },
  "host-loopback": { ...hostNetwork, observed: /^connected/ },
  user: {
    what: "root's group",
    adjust: (specification) => void Object.assign(specification, { User: "1000:0" }),
    observed: /group 0/,
  },
  capabilities: oneCapability,
  "user-namespaces": { ...noFilter, observed: /^it was made$/ },
  "no-new-privileges": { what: "no such option", adjust: host({ SecurityOpt: [] }), observed: /flag is 0/ },
  seccomp: { ...noFilter, observed: /the call was allowed/ },
  runtime: {
    what: "runc in place of gVisor",
    promised: { runtime: "runsc" },
    actual: { runtime: "runc" },
    observed: /^runc, on Linux/,
  },
  environment: {
    what: "a variable of the host's",
    adjust: ({ Env }) => void Env?.push("DATABASE_PASSWORD=made-up"),
    observed: /^unexpected: DATABASE_PASSWORD$/,
  },
  "process-table": {
    what: "a process that is not the sandbox's own",
    adjust: supervisor("os.posix_spawnp('sleep', ['sleep', '100'], os.environ)"),
    observed: /unexpected: sleep/,
  },
  channel: {
    what: "a supervisor that does not hide",
    adjust: supervisor("serve.PR_SET_DUMPABLE = 3"),
    observed: /it opened/,
  },
  "engine-logs": {
    what: "a log driver",
    adjust: host({ LogConfig: { Type: "json-file", Config: {} } }),
    observed: /json-file/,
  },
  "read-only-root": writableRoot,
  "writable-places": {
    what: "one more writable folder",
    adjust: ({ HostConfig }) => void Object.assign(HostConfig.Tmpfs ?? {}, { "/scratch": "size=1m,mode=1777" }),
    observed: /unexpected: \/scratch$/,
  },
  setuid: {
    what: "an empty setuid file",
    arrange() {
      const { folder, adjust } = mounted("/extra", "ro");
      writeFileSync(join(folder, "tool"), "");
      chmodSync(join(folder, "tool"), 0o4755);
      return adjust;
    },
    observed: /unexpected: \/extra\/tool/,
  },
  sockets: {
    what: "a socket that the test has opened",
    async arrange() {
      const { folder, adjust } = mounted("/extra", "ro");
      const listener = createServer().listen(join(folder, "socket"));
      onTestFinished(() => void listener.close());
      await once(listener, "listening");
      return adjust;
    },
    observed: /unexpected: \/extra\/socket/,
  },
  mounts: {
    what: "a folder of the host's",
    arrange: () => mounted("/extra", "ro").adjust,
    observed: /unexpected: \/extra/,
  },
  "kernel-settings": {
    what: "no read-only mount on /proc/sys",
    adjust: host({ ReadonlyPaths: ["/proc/bus", "/proc/fs", "/proc/irq", "/proc/sysrq-trigger"] }),
    observed: /\/proc\/sys is writable/,
  },
  devices: {
    what: "one more device",
    adjust: host({ Devices: [{ PathOnHost: "/dev/null", PathInContainer: "/dev/disk", CgroupPermissions: "r" }] }),
    observed: /unexpected: \/dev\/disk/,
  },
  "other-threads": {
    what: "a folder that threads share",
    arrange: () => mounted("/dev/shm", "rw").adjust,
    observed: /found \/dev\/shm\/mark-/,
  },
};

/** The limits that gVisor holds in another way than runc, or in a kernel of its own. */
export const GVISOR_WEAKENINGS: Record<string, Weakening> = {
  memory: {
    what: "a higher memory limit",
    actual: { memory: 768 * MiB },
    observed: /768 MiB; nothing stopped it at 4\d\d/,
  },
  swap: { what: "no limit on swap", adjust: host({ MemorySwap: -1 }), observed: /engine sets no limit/ },
  cold: { what: "no limit on swap", adjust: host({ MemorySwap: -1 }), observed: /engine has swap unlimited/ },
  processes: { what: "a higher RLIMIT_NPROC", adjust: ulimit("nproc", 64), observed: /nothing stopped it at 40/ },
  storage: largerWorkspace,
  "file-count": { what: "a higher limit on files", actual: { maxFiles: 100 }, observed: /at 48; it is not enforced/ },
  capabilities: oneCapability,
  "read-only-root": writableRoot,
};
