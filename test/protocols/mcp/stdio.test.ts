import { once } from "node:events";
import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { createServer, type Socket } from "node:net";
import { join } from "node:path";
import { StdioClientTransport } from "@modelcontextprotocol/sdk/client/stdio.js";
import { expect, onTestFinished, test } from "vitest";
import { MAIN, runCommand } from "../../support/command.js";
import { databaseOf } from "../../support/database.js";
import { temporaryFolder } from "../../support/folders.js";
import { SALES, TOTALS } from "../../support/scenario.js";
import { serverForTest } from "../../support/server.js";
import { connect, expectAnalysis, expectProgressAndCancellation } from "./client.js";

function start(args: string[] = [], { dataDir = temporaryFolder(), env = {} } = {}) {
  return new StdioClientTransport({
    command: process.execPath,
    args: [MAIN, "mcp", "--data-dir", dataDir, "--pool", "0", ...args],
    env: { ...(process.env as Record<string, string>), THREADBOX_DATABASE_URL: databaseOf(dataDir) ?? "", ...env },
    stderr: "ignore",
  });
}

test("with no server running, the SDK's client analyses a local CSV and saves the result beside it", async () => {
  const folder = temporaryFolder();
  writeFileSync(join(folder, "sales.csv"), SALES);
  const mcp = await connect(start([folder]));
  expect((await mcp.call("list_folder")).text).toBe("sales.csv");
  await mcp.call("put_file", { path: "sales.csv" });
  await expectAnalysis(mcp);
  await mcp.call("save_file", { name: "totals.csv", path: "out/totals.csv" });
  expect(readFileSync(join(folder, "out", "totals.csv"), "utf8")).toBe(TOTALS);

  const overwrite = { name: "/mnt/data/totals.csv", path: join(folder, "sales.csv") };
  expect(await mcp.call("save_file", overwrite)).toMatchObject({ isError: true });
  expect(readFileSync(overwrite.path, "utf8")).toBe(SALES);
  await mcp.call("save_file", { ...overwrite, overwrite: true });
  expect(readFileSync(overwrite.path, "utf8")).toBe(TOTALS);
  // Anything else on standard output would be one.
  expect(mcp.faults).toEqual([]);
  await expectProgressAndCancellation(mcp);
});

test("neither a path nor a link leads out of the named folders", async () => {
  const parent = temporaryFolder();
  const [shared, outside] = [join(parent, "shared"), join(parent, "shared-not")];
  for (const folder of [shared, outside]) mkdirSync(folder);
  writeFileSync(join(outside, "private.txt"), "private");
  symlinkSync(outside, join(shared, "folder-link"));
  symlinkSync(join(outside, "private.txt"), join(shared, "file-link"));
  const mcp = await connect(start([shared]));
  await mcp.call("put_file", { name: "a.txt", text: "a" });

  for (const path of [
    "../shared-not/private.txt",
    join(outside, "private.txt"),
    "folder-link/private.txt",
    "file-link",
  ]) {
    expect((await mcp.call("put_file", { path })).text).toContain("outside the folders");
  }
  for (const path of ["..", "folder-link"]) expect((await mcp.call("list_folder", { path })).text).toContain("outside");
  for (const path of ["../shared-not/new.txt", "folder-link/new/new.txt", "folder-link/private.txt", "."]) {
    expect(await mcp.call("save_file", { name: "a.txt", path, overwrite: true })).toMatchObject({ isError: true });
  }
  await mcp.call("save_file", { name: "a.txt", path: "file-link", overwrite: true });
  expect(readdirSync(outside)).toEqual(["private.txt"]);
  expect(readFileSync(join(outside, "private.txt"), "utf8")).toBe("private");
  expect((await mcp.call("list_files")).text).toBe("/mnt/data/a.txt (1 bytes)");
});

test("it shares a data folder with a running service, and leaves behind only a named thread", async () => {
  const server = await serverForTest();
  const mcp = await connect(start([], server));
  expect(await mcp.tools()).toEqual(["list_files", "put_file", "reset", "run_code"]);
  await mcp.call("put_file", { name: "a.txt", text: "a" });
  await mcp.call("put_file", { name: "b.txt", text: "from MCP", thread: "named" });
  expect((await server.client.thread("named").run("print(open('b.txt').read())")).logs).toBe("from MCP\n");
  await mcp.client.close();
  const threads = async () => (await server.client.call("GET", "/threads")).data;
  await expect.poll(threads).toMatchObject([{ id: "named" }]);
});

test("with --thread, the next start carries on with the variables", async () => {
  const dataDir = temporaryFolder();
  const transport = start(["--thread", "mine"], { dataDir });
  const first = await connect(transport);
  await first.run("x = 42");
  // The SDK's own `close` kills a process that is slow to end.
  const ended = new Promise((resolve) => {
    first.client.onclose = () => resolve(undefined);
  });
  process.kill(transport.pid ?? Number.NaN, "SIGTERM");
  await ended;
  expect((await (await connect(start(["--thread", "mine"], { dataDir }))).run("x")).text).toBe("42");
});

test("it lists its tools while set-up still waits for the engine", async () => {
  const path = join(temporaryFolder(), "silent.sock");
  const sockets: Socket[] = [];
  const silentEngine = createServer((socket) => sockets.push(socket.on("error", () => {})));
  await once(silentEngine.listen(path), "listening");
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy();
    silentEngine.close();
  });
  const mcp = await connect(start([], { env: { DOCKER_HOST: `unix://${path}` } }));
  expect(await mcp.tools()).toContain("run_code");
  await expect.poll(() => sockets.length).toBeGreaterThan(0);
});

test("a set-up that fails is told to the model", async () => {
  const mcp = await connect(start(["--image", "threadbox-absent"]));
  expect(await mcp.run("1")).toMatchObject({
    isError: true,
    text: expect.stringContaining("no image threadbox-absent"),
  });
});

test("a folder that does not exist is refused at the start", async () => {
  const { status, stdout, stderr } = await runCommand(["mcp", join(temporaryFolder(), "absent")]);
  expect({ status, stdout }).toEqual({ status: 1, stdout: "" });
  expect(stderr).toContain("is not a folder");
});
