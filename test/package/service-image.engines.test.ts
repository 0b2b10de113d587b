import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { provideBaseImage } from "../../src/setup/image/base.js";
import { proxyArguments } from "../../src/setup/image/host-settings.js";
import { followProgress } from "../../src/setup/image/progress.js";
import { terminalHost } from "../../src/setup/terminal-host.js";
import { expectNoTrace, newImageName, printedIn, removeImage } from "../setup/images.js";
import { engine, listenForTest, write } from "../setup/machine.js";
import { Client } from "../support/client.js";
import { makeFolder } from "../support/folders.js";
import { KEY } from "../support/server.js";
import { copyCheckout, SLOW } from "./checkout.js";

process.env.DOCKER_HOST = engine.address;
// Inside a container it would look for the host on the bridge, which the private engine lacks.
process.env.TESTCONTAINERS_HOST_OVERRIDE = "127.0.0.1";
const { GenericContainer, Wait } = await import("testcontainers");

/** The same in every run, or Docker's cache would be of no use. */
const SECRET = "secret-of-the-host.invalid";
const image = newImageName();

function addHostSettings(context: string): void {
  const setting = (name: string): string => execFileSync("npm", ["config", "get", name], { encoding: "utf8" }).trim();
  const bundles = [...new Set([setting("cafile"), process.env.NODE_EXTRA_CA_CERTS ?? ""])].filter(existsSync);
  write(
    join(context, "host-settings/ca.pem"),
    [...bundles.map((path) => readFileSync(path)), `# ${SECRET}`].join("\n"),
  );
  write(join(context, "host-settings/npmrc"), `registry=${setting("registry")}\n//${SECRET}/:_authToken=${SECRET}\n`);
}

async function freePort(): Promise<number> {
  const server = createServer();
  const port = await listenForTest(server);
  await new Promise((resolve) => server.close(resolve));
  return port;
}

beforeAll(async () => {
  const context = copyCheckout(makeFolder());
  addHostSettings(context);
  const proxies = proxyArguments(terminalHost());
  const no_proxy = [proxies.no_proxy, SECRET].filter(Boolean).join(",");
  const BASE = await provideBaseImage(engine, terminalHost());
  // Unoptimised, SQLite compiles several times faster.
  const buildargs = { ...proxies, no_proxy, BASE, CFLAGS: "-O0", CXXFLAGS: "-O0" };
  // testcontainers' own builder cannot choose the network, and an engine may have no bridge.
  const options = { t: image, buildargs, networkmode: "host", forcerm: true };
  // dockerode applies .dockerignore rightly only to files that are named one by one.
  const names = readdirSync(context, { recursive: true, encoding: "utf8" });
  const src = names.filter((name) => statSync(join(context, name)).isFile());
  const stream = await engine.docker.buildImage({ context, src }, options);
  await followProgress({ ...terminalHost(), report() {} }, stream).finally(() => rmSync(context, { recursive: true }));
}, SLOW.timeout);

afterAll(() => removeImage(image));

test("the service's container turns healthy, runs a cell with an attachment, and keeps its variables", async () => {
  const [port, socket] = [await freePort(), engine.address.replace("unix://", "")];
  // As compose.yaml runs it, but for the network.
  class Service extends GenericContainer {
    protected override async beforeContainerCreated(): Promise<void> {
      const GroupAdd = [String(statSync(socket).gid)];
      Object.assign(this.hostConfig, {
        GroupAdd,
        Init: true,
        ReadonlyRootfs: true,
        SecurityOpt: ["no-new-privileges"],
      });
    }
  }
  const container = await new Service(image)
    .withNetworkMode("host")
    .withEnvironment({ THREADBOX_API_KEY: KEY, THREADBOX_HOST: "127.0.0.1", THREADBOX_PORT: String(port) })
    .withCommand(["serve", "--pool", "0"])
    .withBindMounts([{ source: socket, target: "/var/run/docker.sock" }])
    .withTmpFs({ "/tmp": "rw" })
    .withDroppedCapabilities("ALL")
    .withWaitStrategy(Wait.forHealthCheck())
    .withStartupTimeout(120_000)
    .start();
  onTestFinished(async () => void (await container.stop({ timeout: 60_000, removeVolumes: true })));
  expect((await container.exec(["id", "-u"])).stdout.trim()).toBe("10001");

  const client = new Client(`http://127.0.0.1:${port}`, KEY);
  const thread = client.thread("packaged");
  const file = await client.upload("sales.csv", "amount\n40\n2\n");
  const code =
    "import pandas\ntotal = int(pandas.read_csv('sales.csv').amount.sum())\nopen('total', 'w').write(str(total))";
  const { files } = await thread.run(code, { file_ids: [file] });
  expect(String(await client.download(files[0]?.id ?? ""))).toBe("42");

  await container.restart({ timeout: 60_000 });
  expect(await thread.run("total")).toMatchObject({ variables: "restored", logs: expect.stringMatching(/42$/m) });
}, 600_000);

test("the health check fails when nothing is listening", async () => {
  const { Config } = await engine.docker.getImage(image).inspect();
  const words = (Config as { Healthcheck?: { Test: string[] } }).Healthcheck?.Test.slice(1) ?? [];
  const command = words.map((word) => `'${word}'`).join(" ");
  expect(await printedIn(image, `${command}; echo $?`)).toMatch(/ECONNREFUSED.*\n1$/s);
});

test("the image holds none of the host's settings, and no build tools", async () => {
  await expectNoTrace(image, SECRET);
  expect(await printedIn(image, "command -v g++; ls /app/node_modules | grep -x -e vite -e hono")).toBe("hono");
});
