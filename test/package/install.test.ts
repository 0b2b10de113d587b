import { readdirSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { afterAll, beforeAll, expect, test } from "vitest";
import { sandboxImageName } from "../../src/setup/image/build.js";
import { write } from "../setup/machine.js";
import { makeFolder } from "../support/folders.js";
import { CHECKOUT, copyCheckout, run, SLOW } from "./checkout.js";

const folder = makeFolder();
const source = join(folder, "source");
const fromArchive = join(folder, "from-archive");
const fromGit = join(folder, "from-git");

const PROGRAM = `
import { serve } from "@hono/node-server";
import type { AddressInfo } from "node:net";
import { once } from "node:events";
import { openThreadbox } from "threadbox";
import { Threadbox } from "threadbox/client";

const service = await openThreadbox({ apiKey: "key", dataDir: "data", pool: 0 });
const server = serve({ fetch: service.app.fetch, port: 0, hostname: "127.0.0.1" });
await once(server, "listening");
const url = \`http://127.0.0.1:\${(server.address() as AddressInfo).port}\`;
const result = await new Threadbox({ baseURL: url, apiKey: "key" }).thread("typed").run("6 * 7");
// @ts-expect-error: this would pass if the types had decayed to any.
const wrong: number = result.execution_outcome;
// @ts-expect-error: likewise.
const refused = () => openThreadbox({ pool: true });
console.log(result.logs.trim(), (await fetch(url)).headers.get("content-type"));
await service.close();
server.close();
`;

function manifestIn(path: string) {
  return JSON.parse(readFileSync(join(path, "package.json"), "utf8"));
}

/**
 * better-sqlite3's install script downloads a binding, or else compiles one for minutes. It looks in a local folder
 * first, and is offered the checkout's there, under the name of the download.
 */
async function offerBinding(): Promise<void> {
  const sqlite = join(CHECKOUT, "node_modules/better-sqlite3");
  const target = `node-v${process.versions.modules}-${process.platform}-${process.arch}`;
  const archive = join(folder, `better-sqlite3-v${manifestIn(sqlite).version}-${target}.tar.gz`);
  await run(sqlite, "tar", ["-czf", archive, "build/Release/better_sqlite3.node"]);
}

async function install(project: string, ...packages: string[]): Promise<void> {
  const { allowScripts } = manifestIn(CHECKOUT);
  write(join(project, "package.json"), JSON.stringify({ private: true, type: "module", allowScripts }));
  const args = ["install", "--no-audit", "--no-fund", "--prefer-offline", "--allow-git=root", ...packages];
  await run(project, "npm", args, { npm_config_better_sqlite3_local_prebuilds: folder });
}

function installedFiles(project: string): string[] {
  const names = readdirSync(join(project, "node_modules/threadbox"), { recursive: true, encoding: "utf8" });
  return names.filter((name) => !name.startsWith("node_modules")).sort();
}

async function expectToRunACell(project: string): Promise<void> {
  const command = join(project, "node_modules/.bin/threadbox");
  write(join(project, "cell.py"), "import numpy\nprint(numpy.arange(10).sum())\n");
  expect(await run(project, command, ["run", "cell.py", "--data-dir", "data"])).toBe("45\n");
  expect(await run(project, command, ["setup"])).toContain(sandboxImageName());
}

beforeAll(async () => {
  await offerBinding();
  copyCheckout(source);
  const identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"];
  for (const args of [["init"], ["add", "--all"], [...identity, "commit", "--message", "The working tree"]]) {
    await run(source, "git", args);
  }
  symlinkSync(join(CHECKOUT, "node_modules"), join(source, "node_modules"));
  write(join(source, "sandbox-image/threadbox_agent/__pycache__/oom.pyc"), "");
  await run(source, "npm", ["pack", "--pack-destination", folder]);
  const { version, devDependencies } = manifestIn(source);
  await install(fromArchive, join(folder, `threadbox-${version}.tgz`), `@types/node@${devDependencies["@types/node"]}`);
}, SLOW.timeout);

afterAll(() => rmSync(folder, { recursive: true, force: true }));

test("the package from npm pack runs a cell outside the checkout", () => expectToRunACell(fromArchive));

test("it holds the console, the image's recipes and the licence, and no sources, tests or litter", () => {
  const names = installedFiles(fromArchive);
  const needed = ["dist/console/index.html", "sandbox-image/custom.Dockerfile", "LICENSE"];
  expect(names).toEqual(expect.arrayContaining(needed));
  expect(names.filter((name) => /^(src|test|bench)\b|__pycache__/.test(name))).toEqual([]);
});

test("a TypeScript program compiles against its exports, embeds the service and calls it", async () => {
  write(join(fromArchive, "program.ts"), PROGRAM);
  const compilerOptions = { strict: true, module: "nodenext", types: ["node"], skipLibCheck: true };
  write(join(fromArchive, "tsconfig.json"), JSON.stringify({ compilerOptions, files: ["program.ts"] }));
  await run(fromArchive, join(CHECKOUT, "node_modules/.bin/tsc"), []);
  expect(await run(fromArchive, process.execPath, ["program.js"])).toMatch(/^42 text\/html/);
});

test("from a git URL it builds itself, holds the same files and runs a cell", SLOW, async () => {
  await install(fromGit, `git+${pathToFileURL(source)}`);
  expect(installedFiles(fromGit)).toEqual(installedFiles(fromArchive));
  await expectToRunACell(fromGit);
});
