import { join } from "node:path";
import { expect, test } from "vitest";
import { sandboxImageName } from "../../src/setup/image/build.js";
import { runCommand } from "../support/command.js";
import { temporaryFolder } from "../support/folders.js";
import { engine, write } from "./machine.js";

function doctor(args: string[] = [], env?: NodeJS.ProcessEnv): ReturnType<typeof runCommand> {
  return runCommand(["doctor", "--data-dir", temporaryFolder(), ...args], { env });
}

function verdicts(stdout: string): string[] {
  return [...stdout.matchAll(/^(ok|FAIL) +([^:]+):/gm)].map(([, verdict, name]) => `${verdict} ${name}`);
}

test("setup names the image and the engine, and builds nothing a second time", async () => {
  const { status, stdout, stderr } = await runCommand(["setup"]);
  expect({ status, stdout }).toEqual({
    status: 0,
    stdout: `Ready: image ${sandboxImageName()} on ${engine.address}\n`,
  });
  expect(stderr).not.toContain("Building");
});

test.each([
  [["--cpus", "9999"], "--cpus is 9999, but the engine has only"],
  [["--runtime", "constructor"], 'The engine has no runtime "constructor"'],
  [["--image", "no-such-image"], "The engine has no image no-such-image"],
  [["--image", "../containers"], '"../containers" is not an image name'],
])("setup %j fails with one line", async (args, message) => {
  const { status, stderr } = await runCommand(["setup", ...args]);
  expect(status).toBe(1);
  expect(stderr.trim().split("\n").at(-1)).toContain(`threadbox: ${message}`);
});

test("doctor passes a sound installation, having run a cell", async () => {
  const { status, stdout } = await doctor();
  expect(verdicts(stdout)).toEqual(["ok data folder", "ok engine", "ok limits", "ok image", "ok a cell"]);
  expect(stdout).toMatch(/Python 3\.\d+\.\d+ loaded pandas/);
  expect(status).toBe(0);
});

test("doctor stops at an engine that does not answer", async () => {
  const { status, stdout } = await doctor([], { DOCKER_HOST: `unix://${temporaryFolder()}/none.sock` });
  expect(verdicts(stdout)).toEqual(["ok data folder", "FAIL engine"]);
  expect(stdout).toContain("Start it, or change that setting.");
  expect(status).toBe(1);
});

test("doctor lists every fault at once", async () => {
  const file = write(join(temporaryFolder(), "file"), "");
  const { status, stdout } = await doctor(["--data-dir", file, "--cpus", "9999", "--image", "no-such-image"]);
  expect(verdicts(stdout)).toEqual(["FAIL data folder", "ok engine", "FAIL limits", "FAIL image"]);
  expect(status).toBe(1);
});
