import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { privateEngineOf } from "../../src/setup/engine/private-engine.js";
import { provideEngine, whatToInstall } from "../../src/setup/engine/provide.js";
import { installPackages } from "../../src/setup/host.js";
import { emptyMachine, write } from "./machine.js";

test("a user who is not root is told what to install, and nothing is changed", async () => {
  const getuid = vi.spyOn(process, "getuid").mockReturnValue(1000);
  onTestFinished(() => getuid.mockRestore());
  const machine = emptyMachine();
  const message = `No Docker engine is running. ${whatToInstall(process.platform)}`;
  await expect(provideEngine(machine)).rejects.toThrow(message);
  expect(existsSync(privateEngineOf(machine).folder)).toBe(false);
});

test("a user who has Podman is told how to make it answer", async () => {
  const getuid = vi.spyOn(process, "getuid").mockReturnValue(1000);
  onTestFinished(() => getuid.mockRestore());
  const machine = emptyMachine();
  machine.env.PATH = machine.root;
  write(join(machine.root, "podman"), "", 0o755);
  await expect(provideEngine(machine)).rejects.toThrow(/--user enable --now podman.socket|podman machine start/);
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
