import type Docker from "dockerode";
import { expect, onTestFinished } from "vitest";
import { checksFor } from "../../src/audit/audit.js";
import { audit } from "../../src/cli/audit.js";
import { DockerContainer } from "../../src/sandbox/docker/container.js";
import type { Engine } from "../../src/sandbox/docker/engine.js";
import { settingsOf } from "../../src/service/core.js";
import { defaultFlags } from "../../src/service/flags.js";
import { sandboxImageName } from "../../src/setup/image/build.js";
import { terminalHost } from "../../src/setup/terminal-host.js";
import { MiB } from "../../src/sizes.js";
import { SMALL } from "../audit/weakenings.js";
import { expectRollbackFromFullMemory, TIGHT } from "../interpreter/cells/full-memory.js";
import { section } from "../package/manual.js";
import { type ServerOptions, serverForTest } from "../support/server.js";
import type { EngineName, Guest } from "./guest.js";

interface Scene {
  guest: Guest;
  name: EngineName;
  engine: Engine;
}

export interface Case {
  title: string;
  /** All of them, unless it says. */
  on?: readonly EngineName[];
  /** Where a brief run tries it. */
  briefly?: readonly EngineName[];
  run(scene: Scene): Promise<void>;
}

/** Warm sandboxes take the pool's path through the engine but import nothing, which is slow under emulation. */
export const SLOW_FLAGS: ServerOptions = {
  pool: 1,
  maxSandboxes: 1,
  timeout: 900,
  adjust(specification) {
    specification.Cmd = specification.Cmd?.map((word) => word.replace('"preload":true', '"preload":false'));
  },
};

/** A thread whose memory limit the engine has confirmed. */
async function tightThread({ pool }: { pool: number }) {
  const { client, service } = await serverForTest({ ...SLOW_FLAGS, ...TIGHT, pool });
  await expect.poll(() => service.pool.gauges.warm, { timeout: 300_000 }).toBe(pool);
  const thread = client.thread("tight");
  await thread.run("pass");
  const [container] = await service.launcher.containers();
  expect(await container?.confinement()).toMatchObject(TIGHT);
  return thread;
}

async function expectAuditToPass({ name }: Scene, ids?: string[]): Promise<void> {
  // Less than the guest's one processor, or the limit would never be reached.
  const flags = { ...defaultFlags(), ...SMALL, cpus: 0.8 };
  const report = await audit(flags, checksFor(settingsOf(flags), ids), { ...SLOW_FLAGS, host: terminalHost() });
  const isPodman = name.endsWith("podman");
  expect(report.checks.filter(({ passed }) => !passed)).toEqual([]);
  expect(report.checks.filter(({ weaker }) => weaker).map(({ id }) => id)).toEqual(isPodman ? ["file-count"] : []);
  expect(report.installation.engine).toBe(isPodman ? "Podman" : "Docker");
}

/** Starts a command that is to end, and returns what the service would take for the cause. */
async function causeOf({ docker }: Engine, Cmd: string[], end?: (container: Docker.Container) => Promise<unknown>) {
  const HostConfig = { NetworkMode: "none", AutoRemove: true, Memory: 32 * MiB, MemorySwap: 32 * MiB };
  const made = await docker.createContainer({ Image: sandboxImageName(), Cmd, HostConfig });
  const container = new DockerContainer(docker, made.id);
  onTestFinished(async () => void (await container.remove()));
  expect((await made.inspect()).HostConfig.Memory).toBe(32 * MiB);
  const [began, { stream }] = [Date.now(), await container.attach()];
  const closed = new Promise((resolve) => stream.resume().on("close", resolve).on("end", resolve));
  await container.start();
  await Promise.all([closed, end?.(made)]);
  const { kind, message } = await container.causeOfEnd(began);
  return `${kind}: ${message}`;
}

/** Promises that Podman keeps by other means than Docker. */
const PODMAN_CHECKS = ["file-count", "core-dumps", "user-namespaces", "seccomp", "mounts", "pooled", "thawed"];

export const ENGINE_CASES: Case[] = [
  {
    title: "a pooled sandbox has the usual CPU weight and no swap, even after systemd has reloaded",
    briefly: ["docker"],
    async run({ guest }) {
      expect(await guest.run("swapon --noheadings --show=NAME")).toBe("/swap");
      const thread = await tightThread({ pool: 1 });
      const hold = "held = [b'x' * (16 << 20) for _ in range(32)]";
      expect(await thread.run(hold)).toMatchObject({ outcome: "memory_limit" });
      await guest.run("systemctl daemon-reload; systemctl --machine user@ --user daemon-reload");
      const read = "print(*[open(f'/sys/fs/cgroup/{n}').read().strip() for n in ('memory.swap.max', 'cpu.weight')])";
      expect((await thread.run(read)).logs).toBe("0 100\n");
    },
  },
  {
    title: "variables are rolled back when a file takes the last of the memory",
    briefly: ["rootless-docker"],
    run: async () => expectRollbackFromFullMemory(await tightThread({ pool: 0 })),
  },
  {
    title: "the cause of a sandbox's end is right, though the engine's clock is an hour off",
    briefly: ["docker"],
    async run({ name, engine }) {
      expect(Date.now() - Date.parse((await engine.docker.info()).SystemTime)).toBeGreaterThan(3000_000);
      expect(await causeOf(engine, ["dd", "if=/dev/zero", "of=/dev/null", "bs=96M", "count=1"])).toMatch(
        name.endsWith("podman") ? /^exited: .*probably for memory/ : /^memory/,
      );
      expect(await causeOf(engine, ["false"])).toMatch(/^exited: .*unexpectedly/);
      expect(await causeOf(engine, ["sleep", "600"], (container) => container.kill())).toMatch(/^removed/);
    },
  },
  {
    title: "the manual's command for Compose finds the group that opens the socket in a container",
    on: ["docker", "rootless-docker"],
    briefly: ["rootless-docker"],
    async run({ guest, name }) {
      const recipe = /^export DOCKER_GID=(.*\\\n)*.*/m.exec(section("In Docker"))?.[0];
      const image = sandboxImageName();
      const printed = await guest.run(`export DOCKER_SOCKET=$(readlink /run/${name}.socket) THREADBOX_BASE=${image}
        export DOCKER_HOST=unix://$DOCKER_SOCKET
        ${recipe}
        for group in $DOCKER_GID 10001; do
          docker run --rm --network none --user 10001 --group-add $group --volume $DOCKER_SOCKET:/socket ${image} \\
            sh -c 'test -w /socket && echo open || echo closed'
        done`);
      expect(printed).toBe("open\nclosed");
    },
  },
  {
    title: "the audit passes where Podman differs, and names the limit that is weaker",
    on: [],
    briefly: ["rootless-podman"],
    run: (scene) => expectAuditToPass(scene, PODMAN_CHECKS),
  },
  { title: "the audit passes, and names what is weaker", run: (scene) => expectAuditToPass(scene) },
];
