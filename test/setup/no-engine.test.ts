import { spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { discoverEngine } from "../../src/setup/engine/discover.js";
import { PRIVATE_ENGINE, privateEngineOf } from "../../src/setup/engine/private-engine.js";
import { provideEngine, whatToInstall } from "../../src/setup/engine/provide.js";
import { installPackages } from "../../src/setup/host.js";
import { emptyMachine, engine, type Machine, write } from "./machine.js";

test("a user who is not root is told what to install, and nothing is changed", async () => {
  const getuid = vi.spyOn(process, "getuid").mockReturnValue(1000);
  onTestFinished(() => getuid.mockRestore());
  const machine = emptyMachine();
  const message = `No Docker engine is running. ${whatToInstall(process.platform)}`;
  await expect(provideEngine(machine)).rejects.toThrow(message);
  expect(existsSync(privateEngineOf(machine).folder)).toBe(false);
});

test.each([
  ["darwin", "colima start"],
  ["win32", "winget install"],
  ["linux", "apt-get install docker.io"],
] as const)("on %s the advice includes `%s`", (platform, command) => {
  expect(whatToInstall(platform)).toContain(command);
});

test("a user who declines an installation is given the command", async () => {
  await expect(installPackages(emptyMachine(), ["docker.io"], "No engine.")).rejects.toThrow(
    "No engine. Run `apt-get install docker.io`, then try again.",
  );
});

function pidOf(machine: Machine): number {
  return Number(readFileSync(privateEngineOf(machine).pidFile, "utf8"));
}

function machineForEngine(): Machine {
  const machine = emptyMachine({ PATH: process.env.PATH });
  const { folder, pidFile } = privateEngineOf(machine);
  onTestFinished(async () => {
    if (!existsSync(pidFile)) return;
    process.kill(pidOf(machine), "SIGTERM");
    await expect.poll(() => existsSync(pidFile)).toBe(false);
    // A killed dockerd leaves its data folder mounted on itself.
    spawnSync("umount", [join(folder, "data")]);
  });
  return machine;
}

// These start a dockerd of their own. That needs root on Debian, and would remove a system engine's bridge.
if (engine.address === `unix://${PRIVATE_ENGINE.socket}`) {
  test("first starts at the same moment share one private engine, which comes back after SIGKILL", async () => {
    const machine = machineForEngine();
    const { socket, folder, pidFile, log } = privateEngineOf(machine);
    const engines = await Promise.all([1, 2, 3].map(() => provideEngine(machine)));
    expect(engines.map(({ address }) => address)).toEqual(Array(3).fill(`unix://${socket}`));
    expect(readFileSync(log, "utf8").match(/Starting up/g)).toHaveLength(1);

    const killed = pidOf(machine);
    process.kill(killed, "SIGKILL");
    await expect.poll(() => discoverEngine(machine)).toBeUndefined();
    expect(existsSync(socket)).toBe(true);
    // After a reboot, the ids in the files that it left belong to other processes.
    for (const file of [pidFile, join(folder, "run/containerd/containerd.pid")]) write(file, String(process.pid));
    const revived = await provideEngine(machine);
    expect((await revived.docker.info()).DockerRootDir).toBe(join(folder, "data"));
    expect([killed, process.pid]).not.toContain(pidOf(machine));
  });

  test("a private engine that cannot start is reported in its own words", async () => {
    const machine = machineForEngine();
    write(join(privateEngineOf(machine).folder, "data"), "a file where its folder should be");
    await expect(provideEngine(machine)).rejects.toThrow(/did not start\. .*\/log ends: .*engine\/data/);
  });
}
