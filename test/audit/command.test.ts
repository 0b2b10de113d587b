import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { checksFor } from "../../src/audit/audit.js";
import { checkAsText, reportAsMarkdown } from "../../src/audit/report.js";
import { settingsOf } from "../../src/service/core.js";
import { defaultFlags } from "../../src/service/flags.js";
import { runCommand, startCommand } from "../support/command.js";
import { containersOfProcess, sharedEngine } from "../support/engine.js";
import { temporaryFolder } from "../support/folders.js";
import { testAuditUnder } from "./cases.js";

test("each check says what was promised, done and observed, and the data folder is left alone", async () => {
  const dataDir = temporaryFolder();
  const ofServe = ["--data-dir", dataDir, "--port", "9000", "--no-sign-in-link"];
  const { status, stdout } = await runCommand(["audit", "--only", "user, swap", ...ofServe]);
  expect(stdout).toMatch(/^ok {4}user\n +promised: .+\n +did: .+\n +observed: user 1000; group 1000$/m);
  expect(stdout).toMatch(/\n2 of 2 checks passed.\n$/);
  expect([status, readdirSync(dataDir)]).toEqual([0, []]);
});

test("a finding that is longer than --max-output still gets through", async () => {
  const { stdout } = await runCommand(["audit", "--only", "mounts", "--max-output", "1k"]);
  expect(stdout).toContain("1 of 1 checks passed.");
});

test("a failed check makes the exit code 1", async () => {
  // No sandbox starts from this image, so nothing can be shown to hold.
  const { docker, image } = await sharedEngine();
  const name = `threadbox-test-empty:${process.pid}`;
  const container = await docker.createContainer({ Image: image, Entrypoint: ["false"] });
  await container.commit({ repo: name });
  await container.remove();
  try {
    const { status, stdout } = await runCommand(["audit", "--only", "user", "--markdown", "--image", name]);
    expect(stdout).toContain("0 of 1 checks passed. Failed: user.");
    expect(stdout).toContain("| `user` | **FAILED** |");
    expect(status).toBe(1);
  } finally {
    await docker.getImage(name).remove();
  }
});

test.each([
  [["--only", "memroy"], /no check "memroy".*memory/],
  [["--markdown", "/no/such/folder/audit.md"], /report cannot be written/],
  [["--markdown", "--json"], /needs the name of a file/],
])("audit %j is refused before anything runs", async (args, message) => {
  expect(await runCommand(["audit", ...args])).toEqual({
    status: 1,
    stdout: "",
    stderr: expect.stringMatching(message),
  });
});

test("Ctrl-C leaves no container and no folder behind", async () => {
  const scratch = temporaryFolder();
  const { child, ended } = startCommand(["audit"], { env: { TMPDIR: scratch } });
  const engine = await sharedEngine();
  await expect.poll(() => containersOfProcess(engine, child.pid)).not.toEqual([]);
  child.kill("SIGINT");
  expect((await ended).status).toBe(130);
  expect([await containersOfProcess(engine, child.pid), readdirSync(scratch)]).toEqual([[], []]);
});

test("what a sandbox says stays text in a report", () => {
  const check = { id: "x", promise: "p", action: "a", passed: false, observed: "a|b\nok    y\x1b[2K<img src=x>" };
  const installation = { threadbox: "1", docker: "2", runtime: "runc", image: "i", date: "d" };
  expect(checkAsText(check).split("\n").at(-1)).toBe("      observed: a|b ok    y [2K<img src=x>");
  expect(
    reportAsMarkdown({ installation, passed: false, checks: [check] })
      .split("\n")
      .at(-1),
  ).toBe("| `x` | **FAILED** | p | a | a\\|b ok    y \\[2K\\<img src=x\\> |");
});

test("docs/security.md names every check", () => {
  const page = readFileSync(new URL("../../docs/security.md", import.meta.url), "utf8");
  expect(checksFor(settingsOf(defaultFlags())).filter(({ id }) => !page.includes(`\`${id}\``))).toEqual([]);
});

testAuditUnder("runc");
