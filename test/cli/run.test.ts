import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { runCommand, startCommand } from "../support/command.js";
import { blobsIn, temporaryFolder } from "../support/folders.js";

function desk(files: Record<string, string | Buffer> = {}) {
  const cwd = temporaryFolder();
  const env = { THREADBOX_DATA_DIR: temporaryFolder() };
  for (const [name, content] of Object.entries(files)) writeFileSync(join(cwd, name), content);
  return { cwd, env, run: (args: string[], input?: string) => runCommand(["run", ...args], { cwd, env, input }) };
}

test("a script reads its file, prints, and has its chart and files saved; nothing stays in the store", async () => {
  const { cwd, env, run } = desk({
    "n.txt": "21",
    "a.py": `import os, matplotlib.pyplot as plt
print(int(open("n.txt").read()) * 2)
os.mkdir("sub"); open("sub/b.txt", "w").write("made"); plt.plot([1, 2]);`,
  });
  expect(await run(["a.py", "--file", "n.txt", "--out", "out/"])).toMatchObject({ status: 0, stdout: "42\n" });
  expect(readdirSync(join(cwd, "out")).sort()).toEqual(["image-1.png", "sub"]);
  expect(readFileSync(join(cwd, "out/sub/b.txt"), "utf8")).toBe("made");
  expect(blobsIn(env.THREADBOX_DATA_DIR)).toEqual([]);
});

test("a failing cell exits with 1, and no results folder is made for nothing", async () => {
  const { cwd, run } = desk();
  expect(await run([], "1 / 0")).toMatchObject({ status: 1, stdout: expect.stringContaining("ZeroDivisionError") });
  expect(existsSync(join(cwd, "results"))).toBe(false);
});

test("--thread carries on with the variables, and with today's version of a file", async () => {
  const { cwd, run } = desk({ "n.txt": "1" });
  await run(["--thread", "t", "--file", "n.txt", "-c", "seen = [open('n.txt').read()]"]);
  writeFileSync(join(cwd, "n.txt"), "2");
  const second = await run(["--thread", "t", "--file", "n.txt", "-c", "seen + [open('n.txt').read()]"]);
  expect(second).toMatchObject({ status: 0, stdout: "['1', '2']\n" });
});

test("logs are printed as they come, and Ctrl-C stops the cell and saves its files", async () => {
  const { cwd, env } = desk();
  const code = "import time\nopen('part.txt', 'w').close(); print('begun'); time.sleep(100)";
  const { child, output, ended } = startCommand(["run", "-c", code], { cwd, env });
  await expect.poll(() => output.stdout).toBe("begun\n");
  child.kill("SIGINT");
  expect((await ended).status).toBe(130);
  expect(readdirSync(join(cwd, "results"))).toEqual(["part.txt"]);
});

test("a script that Windows saved as UTF-16 runs", async () => {
  const { run } = desk({ "a.py": Buffer.from('\ufeffif True:\r\n    print("né")\r\n', "utf16le") });
  expect(await run(["a.py"])).toMatchObject({ status: 0, stdout: "né\n" });
});

test.each([
  [["missing.py"], /missing\.py cannot be read/],
  [["-c", "1", "--file", "missing.csv"], /missing\.csv cannot be attached/],
  [["-c", "1", "--file", "."], /it is a folder/],
  [["a.py", "-c", "1"], /not both/],
  [["-c", "1", "--thread", "a b"], /--thread takes/],
  [["-c", "1", "--memory", "lots"], /Give a size/],
])("run %j says what is wrong", async (args, cause) => {
  const { status, stderr } = await desk().run(args);
  expect(status).not.toBe(0);
  expect(stderr).toMatch(cause);
  expect(stderr).not.toMatch(/^\s+at /m);
});
