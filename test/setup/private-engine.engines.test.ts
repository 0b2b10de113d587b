import { spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, onTestFinished, test } from "vitest";
import { discoverEngine } from "../../src/setup/engine/discover.js";
import { privateEngineOf } from "../../src/setup/engine/private-engine.js";
import { provideEngine } from "../../src/setup/engine/provide.js";
import { checkRoomForEngine } from "../support/engine.js";
import { emptyMachine, engine, type Machine, write } from "./machine.js";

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
    // A killed dockerd leaves its data folder mounted on itself, and a stopping one uses it past its pid file.
    spawnSync("umount", ["--lazy", join(folder, "data")]);
  });
  return machine;
}

beforeAll(() => checkRoomForEngine(engine));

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
