import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import { promisify } from "node:util";
import { pack } from "tar-stream";
import { sharedEngine } from "../engine.js";
import { CACHE, installPrograms, programPath } from "./programs.js";

export const NODES = ["node1", "node2"] as const;
export type NodeName = (typeof NODES)[number];

/** THREADBOX_TEST_CLUSTER=1, up to 9, names a cluster that is left running, for the next run to use again. */
const NUMBER = process.env.THREADBOX_TEST_CLUSTER || "0";
if (!/^\d$/.test(NUMBER)) throw new Error("THREADBOX_TEST_CLUSTER takes a number from 1 to 9.");
const NETWORK = `10.${200 + Number(NUMBER)}`;
const SCRIPT = join(import.meta.dirname, "cluster.sh");
const PAUSE_IMAGE = "threadbox.invalid/pause:1";

export const KUBECONFIG = join(CACHE, `cluster-${NUMBER}`, "run", "kubeconfig");
/** A server that listens here can be reached from pods and from this machine, and from nowhere else. */
export const HOST_ADDRESS = `${NETWORK}.0.254`;

/** Tests can reach a node's ports and every pod's address. Pods can reach Services too, by address: there is no DNS. */
export function addressOf(node: NodeName): string {
  return `${NETWORK}.0.1${node.at(-1)}`;
}

async function run(program: string, args: string[], input?: string): Promise<string> {
  const env = { ...process.env, KUBECONFIG, NO_PROXY: "*", no_proxy: "*", KUBECACHEDIR: `${KUBECONFIG}.cache` };
  const running = promisify(execFile)(program, args, { env, maxBuffer: 1 << 28 });
  running.child.stdin?.on("error", () => {}).end(input);
  return (await running).stdout;
}

const script = (...args: string[]): Promise<string> => run("bash", [SCRIPT, NUMBER, ...args]);
const numberOf = (node: NodeName): string => node.slice(-1);

export const kubectl = (...args: string[]): Promise<string> => run(programPath("kubectl"), args);
/** containerd's client on a node. */
export const ctr = (node: NodeName, ...args: string[]): Promise<string> => script("ctr", numberOf(node), ...args);
export const helm = (...args: string[]): Promise<string> => run(programPath("helm"), args);

export async function apply(...items: object[]): Promise<void> {
  await run(programPath("kubectl"), ["apply", "-f", "-"], JSON.stringify({ apiVersion: "v1", kind: "List", items }));
}

/** Its connections go silent and its processes end, as in a power cut. */
export async function killNode(node: NodeName): Promise<void> {
  await script("kill-node", numberOf(node));
}

export async function startNode(node: NodeName): Promise<void> {
  await script("start-node", numberOf(node));
}

/** Imports an archive, which is read once, on the nodes that lack the image. */
async function provide(image: string, open: () => Promise<NodeJS.ReadableStream>): Promise<void> {
  const lists = await Promise.all(NODES.map((node) => script("ctr", numberOf(node), "images", "list", "--quiet")));
  const has = (list = "") => list.split("\n").some((name) => name === image || name.endsWith(`/${image}`));
  const lacking = NODES.filter((_, index) => !has(lists[index]));
  if (lacking.length === 0) return;
  const archive = await open();
  await Promise.all(
    lacking.map(async (node) => {
      const args = [SCRIPT, NUMBER, "ctr", numberOf(node), "images", "import", "-"];
      const child = spawn("bash", args, { stdio: ["pipe", "ignore", "inherit"] });
      const [[status]] = await Promise.all([once(child, "close"), pipeline(archive, child.stdin)]);
      if (status !== 0) throw new Error(`${image} could not be loaded on ${node}.`);
    }),
  );
}

/** Copies an image from the Docker engine to the nodes. One whose tag they have already is left as it is. */
export function loadImage(image: string): Promise<void> {
  return provide(image, async () => (await sharedEngine()).docker.getImage(image).get());
}

function archiveOf(files: Record<string, string | Buffer>): Readable {
  const archive = pack();
  for (const [name, content] of Object.entries(files)) archive.entry({ name, mode: 0o755 }, content);
  archive.finalize();
  return Readable.from(archive, { objectMode: false });
}

/** What holds a pod's namespaces. catatonit is static, and can do just that. */
async function pauseArchive(): Promise<Readable> {
  const layer = await buffer(archiveOf({ pause: readFileSync("/usr/bin/catatonit") }));
  const digest = Buffer.from(await crypto.subtle.digest("SHA-256", layer)).toString("hex");
  const config = {
    os: "linux",
    architecture: process.arch === "x64" ? "amd64" : process.arch,
    config: { Entrypoint: ["/pause", "-P"] },
    rootfs: { type: "layers", diff_ids: [`sha256:${digest}`] },
  };
  const manifest = [{ Config: "config.json", RepoTags: [PAUSE_IMAGE], Layers: ["layer.tar"] }];
  return archiveOf({
    "layer.tar": layer,
    "config.json": JSON.stringify(config),
    "manifest.json": JSON.stringify(manifest),
  });
}

/** Installs and starts what is missing, with the sandbox image on both nodes. */
export async function startCluster(): Promise<void> {
  await installPrograms();
  await script("start");
  await provide(PAUSE_IMAGE, pauseArchive);
  await loadImage((await sharedEngine()).image);
}

export async function endCluster(): Promise<void> {
  if (NUMBER === "0") await script("remove");
}
