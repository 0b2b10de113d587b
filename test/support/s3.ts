// A real S3 server, SeaweedFS, on this machine.
import { type ChildProcess, spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { rmSync, writeFileSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { CreateBucketCommand, PutObjectCommand, paginateListObjectsV2, S3Client } from "@aws-sdk/client-s3";
import { afterAll, beforeAll, vi } from "vitest";
import { condaProgram } from "./conda.js";
import { makeFolder } from "./folders.js";

export const BUCKET = "threadbox-test";
const CREDENTIALS = { accessKeyId: "made-up-key", secretAccessKey: "made-up-secret" };
const ADMIN = "made-up-admin";
/** What each key may do. They share one secret. */
const KEYS = {
  [ADMIN]: ["Admin"],
  [CREDENTIALS.accessKeyId]: ["Read", "Write", "List"],
  "made-up-reader": ["Read", "List"],
};
const PORTS = ["s3", "master", "volume", "filer"].flatMap((part) => [`-${part}.port`, `-${part}.port.grpc`]);
const START_MS = 120_000;

export type S3 = Awaited<ReturnType<typeof startS3>>;

export function weedProgram(): string {
  return condaProgram("seaweedfs", "4.18", "weed");
}

/** Below the range that the system gives to connections, so that they are still free at a restart. */
async function freePorts(count: number): Promise<number[]> {
  const ports = new Set<number>();
  while (ports.size < count) {
    const server = createServer().listen(10_000 + Math.floor(Math.random() * 20_000), "127.0.0.1");
    if (!(await once(server, "listening").catch(() => undefined))) continue;
    ports.add((server.address() as AddressInfo).port);
    await once(server.close(), "close");
  }
  return [...ports];
}

/** All that the SDK needs, so that it looks nowhere else. */
export function awsVariables(endpoint: string): Record<string, string> {
  return {
    AWS_ENDPOINT_URL: endpoint,
    AWS_ENDPOINT_URL_S3: endpoint,
    AWS_REGION: "us-east-1",
    AWS_ACCESS_KEY_ID: CREDENTIALS.accessKeyId,
    AWS_SECRET_ACCESS_KEY: CREDENTIALS.secretAccessKey,
    AWS_SESSION_TOKEN: "",
    AWS_PROFILE: "",
    AWS_CONFIG_FILE: "/dev/null",
    AWS_SHARED_CREDENTIALS_FILE: "/dev/null",
    AWS_EC2_METADATA_DISABLED: "true",
  };
}

export async function startS3() {
  const program = weedProgram();
  const folder = makeFolder();
  const ports = await freePorts(PORTS.length);
  const endpoint = `http://127.0.0.1:${ports[0]}`;
  const client = new S3Client({
    endpoint,
    region: "us-east-1",
    credentials: { ...CREDENTIALS, accessKeyId: ADMIN },
    maxAttempts: 1,
  });
  const identities = Object.entries(KEYS).map(([name, actions]) => ({
    name,
    actions,
    credentials: [{ accessKey: name, secretKey: CREDENTIALS.secretAccessKey }],
  }));
  writeFileSync(join(folder, "s3.json"), JSON.stringify({ identities }));
  const args = [
    ...["server", "-s3", `-dir=${folder}`, "-ip=127.0.0.1", "-master.telemetry=false", "-master.peers=none"],
    ...[`-s3.config=${join(folder, "s3.json")}`, "-s3.port.iceberg=0", "-volume.minFreeSpace=0", "-volume.max=20"],
    ...[`-s3.localSocket=${join(folder, "s3.sock")}`, `-filer.localSocket=${join(folder, "filer.sock")}`],
    ...PORTS.map((flag, index) => `${flag}=${ports[index]}`),
  ];
  const env = { HOME: folder };
  let child: ChildProcess | undefined;
  let log = "";

  /** Resolves when it takes an object. It keeps what it had before a `stop`. */
  async function start(): Promise<void> {
    if (child) return;
    child = spawn(program, args, { cwd: folder, env, stdio: ["ignore", "ignore", "pipe"] });
    child.stderr?.on("data", (text) => {
      log = (log + text).slice(-3000);
    });
    for (const began = Date.now(); ; await sleep(100)) {
      const soon = { abortSignal: AbortSignal.timeout(5000) };
      await client.send(new CreateBucketCommand({ Bucket: BUCKET }), soon).catch(() => {});
      const put = () => client.send(new PutObjectCommand({ Bucket: BUCKET, Key: "ready", Body: "ready" }), soon);
      // A new server takes one object, and then none until it is 15 seconds old.
      if (
        await put()
          .then(put)
          .catch(() => undefined)
      )
        return;
      if (child.exitCode !== null || Date.now() - began > START_MS) throw new Error(`SeaweedFS did not start:\n${log}`);
    }
  }

  async function stop(): Promise<void> {
    const stopping = child;
    child = undefined;
    if (stopping?.kill("SIGKILL")) await once(stopping, "exit");
  }

  async function close(): Promise<void> {
    await stop();
    client.destroy();
    for (const [index, flag] of PORTS.entries()) {
      // It has no flag to put these elsewhere.
      rmSync(`/tmp/seaweedfs-${flag.slice(1).split(".")[0]}-grpc-${ports[index]}.sock`, { force: true });
    }
    rmSync(folder, { recursive: true, force: true });
  }

  await start().catch((error) => close().then(() => Promise.reject(error)));
  return {
    endpoint,
    client,
    env: awsVariables(endpoint),
    start,
    stop,
    close,
    /** A --blob-url that nothing has used. */
    newUrl: (): string => `s3://${BUCKET}/${randomUUID()}`,
    /** The keys of the blobs under a --blob-url. */
    async blobsAt(url: string): Promise<string[]> {
      const keys = [];
      for await (const page of paginateListObjectsV2(
        { client },
        { Bucket: BUCKET, Prefix: new URL(url).pathname.slice(1) },
      )) {
        keys.push(...(page.Contents ?? []).map(({ Key = "" }) => Key));
      }
      return keys.filter((key) => !key.includes("/threadbox-"));
    },
  };
}

export function useVariables(variables: Record<string, string>): void {
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value);
}

/** A server for a whole file, which this process's AWS_* variables name. Its fields are there once the tests begin. */
export function s3ForFile(): S3 {
  const s3 = {} as S3;
  beforeAll(async () => {
    Object.assign(s3, await startS3());
    useVariables(s3.env);
  });
  afterAll(() => s3.close?.());
  return s3;
}
