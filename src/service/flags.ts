import { homedir } from "node:os";
import { join } from "node:path";
import { type Command, InvalidArgumentError, Option } from "commander";
import { ThreadboxError } from "../errors.js";
import { ThreadId } from "../interpreter/threads/records.js";
import { ENGINES, type EngineName } from "../sandbox/launcher.js";
import { DEFAULT_SANDBOX_LIMITS, MIN_MEMORY } from "../sandbox/limits.js";
import { formatSize, GiB, KiB, MiB, parseSize } from "../sizes.js";

/** The flags that every command which runs cells takes. Sizes are in bytes. */
export interface CoreFlags {
  dataDir: string;
  databaseUrl?: string;
  blobUrl?: string;
  timeout: number;
  maxTimeout: number;
  memory: number;
  maxMemory?: number;
  storage?: number;
  cpus: number;
  processes: number;
  maxOutput: number;
  maxImages: number;
  maxFiles: number;
  idle: number;
  maxSandboxes?: number;
  maxTenantSandboxes?: number;
  maxQueue: number;
  pool: number;
  maxUpload: number;
  maxTenantStorage: number;
  retainDays?: number;
  runtime?: string;
  image?: string;
  engine?: EngineName;
  namespace?: string;
  /** JSON. */
  podSettings?: string;
  probeAddress?: string;
}

/** The longest that a timer can wait is a little under 25 days. */
const MAX_SECONDS = 2_000_000;

function defaultDataDir(): string {
  return join(process.env.XDG_DATA_HOME || join(homedir(), ".local", "share"), "threadbox");
}

export function defaultFlags(): CoreFlags {
  const { storage: _, ...sandbox } = DEFAULT_SANDBOX_LIMITS;
  return {
    ...sandbox,
    dataDir: defaultDataDir(),
    timeout: 120,
    maxTimeout: 3600,
    idle: 1200,
    maxQueue: 64,
    pool: 2,
    maxUpload: 512 * MiB,
    maxTenantStorage: 100 * GiB,
  };
}

/** A flag that can also be given as a variable: `--data-dir` is THREADBOX_DATA_DIR. */
export function flag(syntax: string, description: string): Option {
  const option = new Option(syntax, description);
  return option.env(`THREADBOX_${option.name().toUpperCase().replaceAll("-", "_")}`);
}

function numberFrom(min: number, max = Number.MAX_SAFE_INTEGER): (text: string) => number {
  return (text) => {
    const value = text.trim() === "" ? Number.NaN : Number(text);
    if (value >= min && value <= max) return value;
    const range = max === Number.MAX_SAFE_INTEGER ? `of at least ${min}` : `from ${min} to ${max}`;
    throw new InvalidArgumentError(`Give a number ${range}.`);
  };
}

export function countFrom(min: number, max?: number): (text: string) => number {
  return (text) => {
    const value = numberFrom(min, max)(text);
    if (!Number.isInteger(value)) throw new InvalidArgumentError("Give a whole number.");
    return value;
  };
}

function sizeFlag(syntax: string, description: string, min: number, fallback?: number): Option {
  const option = flag(syntax, description).argParser((text) => {
    const bytes = parseSize(text);
    if (bytes !== undefined && bytes >= min) return bytes;
    throw new InvalidArgumentError(`Give a size of at least ${formatSize(min)}, such as 512m or 2g.`);
  });
  return fallback === undefined ? option : option.default(fallback, formatSize(fallback));
}

export function checkThreadFlag(thread: string | undefined): void {
  if (ThreadId.optional().safeParse(thread).success) return;
  throw new ThreadboxError("invalid_request", "--thread takes 1 to 128 letters, digits or _ . : -");
}

export function dataDirFlag(): Option {
  return flag("--data-dir <folder>", "where the database and files are kept").default(defaultDataDir());
}

export function databaseUrlFlag(): Option {
  return flag("--database-url <url>", "keep the records in postgres://user:password@host/name, and not in SQLite");
}

export function blobUrlFlag(): Option {
  return flag("--blob-url <url>", "keep files in s3://bucket/prefix, reached by the AWS_* variables");
}

export function addCoreFlags(command: Command, overrides: Partial<CoreFlags> = {}): Command {
  const defaults = { ...defaultFlags(), ...overrides };
  const seconds = numberFrom(0.001, MAX_SECONDS);
  const numeric = (syntax: string, description: string, parse: (text: string) => number, fallback?: number): Option =>
    flag(syntax, description).argParser(parse).default(fallback);
  const options = [
    dataDirFlag(),
    databaseUrlFlag(),
    blobUrlFlag(),
    numeric("--timeout <seconds>", "time limit of a cell", seconds, defaults.timeout),
    numeric("--max-timeout <seconds>", "the longest that a request may ask for", seconds, defaults.maxTimeout),
    sizeFlag("--memory <size>", "memory of a sandbox, with no swap", MIN_MEMORY, defaults.memory),
    sizeFlag("--max-memory <size>", "the most memory that a request may ask for (default: --memory)", MIN_MEMORY),
    sizeFlag("--storage <size>", "size of /mnt/data (default: half of --memory)", MiB),
    numeric("--cpus <number>", "CPUs of a sandbox", numberFrom(0.05), defaults.cpus),
    numeric("--processes <count>", "processes and threads of a sandbox", countFrom(16), defaults.processes),
    sizeFlag("--max-output <size>", "logs kept of a cell", KiB, defaults.maxOutput),
    numeric("--max-images <count>", "images kept of a cell", countFrom(0), defaults.maxImages),
    numeric("--max-files <count>", "files, folders and links in /mnt/data", countFrom(1), defaults.maxFiles),
    numeric("--idle <seconds>", "idle time before a sandbox is saved and removed", seconds, defaults.idle),
    numeric(
      "--max-sandboxes <count>",
      "containers at once (default: from the engine's memory; 100 pods)",
      countFrom(1),
    ),
    numeric("--max-tenant-sandboxes <count>", "containers of one tenant at once (default: all)", countFrom(1)),
    numeric(
      "--max-queue <count>",
      "threads of one tenant that may wait for a sandbox",
      countFrom(1),
      defaults.maxQueue,
    ),
    numeric("--pool <count>", "sandboxes kept warm for new threads", countFrom(0), defaults.pool),
    sizeFlag("--max-upload <size>", "size of an uploaded file", 1, defaults.maxUpload),
    sizeFlag("--max-tenant-storage <size>", "all that a tenant stores", 1, defaults.maxTenantStorage),
    numeric("--retain-days <days>", "remove threads untouched for this long (default: never)", numberFrom(0.00001)),
    flag("--runtime <name>", "container runtime, such as runsc for gVisor; on Kubernetes, a RuntimeClass"),
    flag("--image <name>", "sandbox image: standard (the default), full, or one of your own"),
    flag("--engine <name>", "what runs the sandboxes (default: docker, which covers Podman)").choices(ENGINES),
    flag("--namespace <name>", "Kubernetes: where the pods go (default: this pod's, or the kubeconfig's)"),
    flag("--pod-settings <json>", "Kubernetes: nodeSelector, tolerations, imagePullSecrets and the like"),
    flag("--probe-address <host:port>", "Kubernetes: where to listen for pods that are not cut off (default: found)"),
  ];
  for (const option of options) command.addOption(option);
  return command;
}
