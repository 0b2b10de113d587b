import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, rmSync } from "node:fs";
import { type AddressInfo, connect, createServer } from "node:net";
import { join } from "node:path";
import { Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import Docker from "dockerode";
import { pack } from "tar-stream";
import type { Engine } from "../../src/sandbox/docker/engine.js";
import { followProgress } from "../../src/setup/image/progress.js";
import { terminalHost } from "../../src/setup/terminal-host.js";
import { sharedEngine } from "../support/engine.js";
import { makeFolder } from "../support/folders.js";
import { installPrograms, provideImageDisk, provideSystem } from "./disks.js";

export const ENGINES = ["docker", "rootless-docker", "rootless-podman"] as const;
export type EngineName = (typeof ENGINES)[number];

/** The guest's shell listens here, and its engines on the ports that follow. */
const FIRST_PORT = 2000;
const BOOT_MS = 600_000;
const STAND_IN = "threadbox-stand-in";
/** With random addresses, an emulator would translate each program anew for every process. */
const KERNEL_OPTIONS = "root=/dev/nvme0n1 rw console=ttyS0 quiet panic=-1 mitigations=off norandmaps cryptomgr.notests";

/** Without the processor's help, /dev/kvm may open and then hang a guest. If it does not open, QEMU goes on to emulate. */
function accelerators(): string[] {
  const hasHelp = /^flags.*\b(vmx|svm)\b/m.test(readFileSync("/proc/cpuinfo", "utf8"));
  return [...(hasHelp ? ["-accel", "kvm"] : []), "-accel", "tcg"];
}

async function freePorts(count: number): Promise<number[]> {
  const servers = Array.from({ length: count }, () => createServer().listen(0, "127.0.0.1"));
  await Promise.all(servers.map((server) => once(server, "listening")));
  const ports = servers.map((server) => (server.address() as AddressInfo).port);
  await Promise.all(servers.map((server) => once(server.close(), "close")));
  return ports;
}

/** A Debian 13 virtual machine with swap, which forgets everything when it stops. It can reach no network. */
export class Guest {
  readonly #folder = makeFolder();
  #ports: number[] = [];
  #image = { name: "", variables: [""] };
  #machine: ChildProcess | undefined;

  async boot(): Promise<void> {
    await installPrograms();
    const host = await sharedEngine();
    const [{ kernel, root }, image] = await Promise.all([provideSystem(), provideImageDisk(host, host.image)]);
    this.#image = { name: host.image, variables: (await host.docker.getImage(host.image).inspect()).Config.Env };
    this.#ports = await freePorts(1 + ENGINES.length);
    const forwards = this.#ports.map((port, index) => `hostfwd=tcp:127.0.0.1:${port}-:${FIRST_PORT + index}`);
    const log = join(this.#folder, "console");
    const options = [
      ...accelerators(),
      // numpy needs at least this processor.
      ..."-cpu Nehalem -smp 1 -m 3072 -nodefaults -display none -no-reboot".split(" "),
      // Its clock is an hour behind, as a virtual machine's is after its host has slept.
      ...["-rtc", `base=${new Date(Date.now() - 3600_000).toISOString().slice(0, 19)}`],
      ...["-kernel", kernel, "-append", KERNEL_OPTIONS, "-serial", `file:${log}`],
      ...["-drive", `file=${root},format=raw,if=none,id=root,snapshot=on`, "-device", "nvme,drive=root,serial=root"],
      ...["-drive", `file=${image},format=raw,if=virtio,readonly=on`],
      ...["-netdev", `user,id=net,restrict=on,${forwards}`, "-device", "virtio-net-pci,netdev=net,romfile="],
    ];
    // It ends with this process, however that ends.
    const command = ["--pdeathsig", "KILL", "qemu-system-x86_64", ...options];
    const machine = spawn("setpriv", command, { stdio: ["ignore", "ignore", "inherit"] });
    this.#machine = machine;
    for (const giveUp = Date.now() + BOOT_MS; Date.now() < giveUp && machine.exitCode === null; await sleep(500)) {
      if (await this.run("echo up", AbortSignal.timeout(3000)).catch(() => "")) return;
    }
    throw new Error(`The guest did not boot. Its console:\n${readFileSync(log, "utf8")}`);
  }

  /** Runs a script as the guest's root, and returns what it printed. */
  async run(script: string, signal?: AbortSignal): Promise<string> {
    const socket = connect({ port: this.#ports[0] ?? 0, host: "127.0.0.1", signal });
    socket.write(`(set -e\n${script}\n) < /dev/null; printf '\\0%d\\n' $?; exit\n`);
    let printed = "";
    // Not to the stream's end, which something that the script started may hold open.
    for await (const piece of socket.setEncoding("utf8")) {
      printed += piece;
      if (printed.includes("\0") && printed.endsWith("\n")) break;
    }
    if (!printed.endsWith("\x000\n")) throw new Error(`In the guest, ${script} failed: ${printed}`);
    return printed.slice(0, -3).trim();
  }

  #runFile(name: string, ...args: (string | number)[]): Promise<string> {
    return this.run(`set -- ${args.join(" ")}\n${readFileSync(join(import.meta.dirname, name), "utf8")}`);
  }

  /** Starts one of its engines, with the sandbox image in it. */
  async startEngine(name: EngineName): Promise<Engine> {
    const index = 1 + ENGINES.indexOf(name);
    await this.#runFile("start-engine.sh", name, FIRST_PORT + index);
    const docker = new Docker({ protocol: "http", host: "127.0.0.1", port: this.#ports[index] });
    const layer = pack();
    layer.entry({ name: STAND_IN }, "");
    layer.finalize();
    const [repo, tag] = this.#image.name.split(":");
    const changes = this.#image.variables.map((variable) => `ENV ${variable}`);
    await followProgress(terminalHost(), await docker.importImage(Readable.from(layer), { repo, tag, changes }));
    await this.#runFile("bind-image.sh", name, STAND_IN);
    return { docker, address: `tcp://127.0.0.1:${this.#ports[index]}` };
  }

  async stop(): Promise<void> {
    if (this.#machine?.kill("SIGKILL")) await once(this.#machine, "exit");
    rmSync(this.#folder, { recursive: true, force: true });
  }
}
