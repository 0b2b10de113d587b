import { execFileSync, spawn } from "node:child_process";
import { randomInt } from "node:crypto";
import { once } from "node:events";
import { chownSync, existsSync, mkdtempSync, readdirSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { homedir, tmpdir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { newId } from "../../src/store/ids.js";

/** PostgreSQL refuses to run as root, so there it runs as nobody, who cannot read root's home. */
const USER = process.getuid?.() === 0 ? { uid: 65_534, gid: 65_534 } : undefined;
const CACHE = join(USER ? "/var/cache" : join(homedir(), ".cache"), "threadbox-tests", "postgres");
const DEBIAN = "/usr/lib/postgresql";
export const PASSWORD = "test-password";

function isRecent(program: string): boolean {
  if (!existsSync(program)) return false;
  return Number(/\d+/.exec(execFileSync(program, ["--version"], { encoding: "utf8" }))) >= 15;
}

/** The folder of PostgreSQL's programs: the system's, or conda-forge's, which is installed once. */
export function findPrograms(): string {
  const debian = existsSync(DEBIAN) ? readdirSync(DEBIAN).map((version) => join(DEBIAN, version, "bin")) : [];
  const folders = [join(CACHE, "bin"), ...(process.env.PATH ?? "").split(delimiter), ...debian];
  const found = folders.map((folder) => join(folder, "postgres")).find(isRecent);
  if (found) return dirname(realpathSync(found));
  console.error(`Installing PostgreSQL in ${CACHE}.`);
  try {
    execFileSync("micromamba", ["create", "-qy", "-p", CACHE, "-c", "conda-forge", "postgresql"], { stdio: "inherit" });
  } catch (cause) {
    throw new Error("These tests need PostgreSQL 15 or later, or micromamba to install it.", { cause });
  }
  return join(CACHE, "bin");
}

/** Below the range that the system gives to connections, so that it is still free at a restart. */
async function freePort(): Promise<number> {
  const port = randomInt(10_000, 30_000);
  const server = createServer().listen(port, "127.0.0.1");
  if (!(await once(server, "listening").catch(() => undefined))) return freePort();
  await once(server.close(), "close");
  return port;
}

export async function queryOnce<Row extends object>(url: string, text: string, values?: unknown[]): Promise<Row[]> {
  const client = new pg.Client(url).on("error", () => {});
  await client.connect();
  return (await client.query<Row>(text, values).finally(() => client.end())).rows;
}

/** Enough to make databases on a server from another process. */
export interface PostgresAddress {
  port: number;
  programs: string;
}

function urlOf(port: number, database: string, user = "threadbox"): string {
  return `postgres://${user}:${PASSWORD}@127.0.0.1:${port}/${database}`;
}

/** The URL of an empty database, for its owner, who has no other privilege. Text there sorts as in English. */
export function createDatabase({ port, programs }: PostgresAddress, name = `test_${newId().toLowerCase()}`): string {
  const create = `CREATE DATABASE ${name} OWNER threadbox`;
  const input = `SELECT '${create}' WHERE NOT EXISTS (SELECT FROM pg_database WHERE datname = '${name}') \\gexec`;
  execFileSync(join(programs, "psql"), ["-qX", "-v", "ON_ERROR_STOP=1", urlOf(port, "postgres", "admin")], { input });
  return urlOf(port, name);
}

export type Postgres = Awaited<ReturnType<typeof startPostgres>>;

/** A real PostgreSQL on a free port of loopback. Call `close` at the end. */
export async function startPostgres() {
  const address = { programs: findPrograms(), port: await freePort() };
  const folder = mkdtempSync(join(tmpdir(), "threadbox-postgres-"));
  const [data, passwordFile] = [join(folder, "data"), join(folder, "password")];
  const admin = urlOf(address.port, "postgres", "admin");
  const options = { ...USER, cwd: folder, env: { LC_ALL: "C" } };
  writeFileSync(passwordFile, PASSWORD);
  for (const path of USER ? [folder, passwordFile] : []) chownSync(path, USER?.uid ?? 0, USER?.gid ?? 0);
  const locale = ["--encoding=UTF8", "--locale=C", "--locale-provider=icu", "--icu-locale=en"];
  const access = ["--username=admin", "--auth=scram-sha-256", `--pwfile=${passwordFile}`];
  execFileSync(join(address.programs, "initdb"), ["--no-sync", ...locale, ...access, data], options);

  let ended: Promise<unknown> | undefined;
  let signal = (_name: NodeJS.Signals): unknown => undefined;
  const start = async (): Promise<void> => {
    const settings = ["listen_addresses=127.0.0.1", `port=${address.port}`, "unix_socket_directories="];
    const args = ["-D", data, ...settings.flatMap((setting) => ["-c", setting])];
    const child = spawn(join(address.programs, "postgres"), args, { ...options, stdio: ["ignore", "ignore", "pipe"] });
    let log = "";
    child.stderr.on("data", (text) => {
      log = (log + text).slice(-4000);
    });
    ended = once(child, "exit");
    signal = (name) => child.kill(name);
    while (!(await queryOnce(admin, "SELECT 1").catch(() => undefined))) {
      if (child.exitCode !== null) throw new Error(`PostgreSQL did not start: ${log}`);
      await sleep(50);
    }
  };
  /** A `crash` writes nothing out, so the next start recovers from the log. */
  const stop = async ({ crash = false } = {}): Promise<void> => {
    signal(crash ? "SIGQUIT" : "SIGINT");
    await ended;
  };
  await start();
  await queryOnce(admin, `CREATE ROLE threadbox LOGIN PASSWORD '${PASSWORD}'`);
  return {
    ...address,
    createDatabase: (): string => createDatabase(address),
    start,
    stop,
    restart: (how?: { crash: boolean }): Promise<void> => stop(how).then(start),
    async close(): Promise<void> {
      await stop({ crash: true });
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
