// The Helm chart on the test cluster, with PostgreSQL, S3 and a scripted model on this machine.
import { execFile } from "node:child_process";
import { createHash } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import type { V1Pod } from "@kubernetes/client-node";
import { expect, vi } from "vitest";
import { readServiceSource } from "../../src/setup/image/release.js";
import {
  addressOf,
  apply,
  ctr,
  HOST_ADDRESS,
  helm,
  kubectl,
  loadImage,
  type NodeName,
} from "../support/cluster/cluster.js";
import { makeNamespace, podsIn, removeNamespace } from "../support/cluster/namespaces.js";
import { MAIN } from "../support/command.js";
import { sharedEngine } from "../support/engine.js";
import type { Postgres } from "../support/postgres.js";
import { type Relay, startRelay } from "../support/relay.js";
import { awsVariables, type S3 } from "../support/s3.js";
import { KEY } from "../support/server.js";
import type { Deployment, Replica } from "./deployment.js";

const CHART = join(import.meta.dirname, "../../deploy/threadbox");
const REGISTRY = "registry.invalid/test";
const SLOWLY = { timeout: 300_000, interval: 1000 };

/** Builds both images as a user would, and puts them on the nodes. Returns their tag. */
async function provideImages(): Promise<string> {
  // By its source, so that a cluster which was left running need not load the same again.
  const hash = createHash("sha256");
  for (const { name, content } of readServiceSource()) hash.update(name).update(content);
  const tag = `test-${hash.digest("hex").slice(0, 12)}`;
  // Unoptimised, SQLite compiles several times faster.
  const env = { ...process.env, CFLAGS: "-O0", CXXFLAGS: "-O0" };
  const args = [MAIN, "image", "release", "--registry", REGISTRY, "--tag", tag];
  const [service = "", sandbox = ""] = (await promisify(execFile)(process.execPath, args, { env })).stdout
    .trim()
    .split("\n");
  const { docker, image } = await sharedEngine();
  try {
    expect((await docker.getImage(sandbox).inspect()).Id).toBe((await docker.getImage(image).inspect()).Id);
    await loadImage(service);
    // The nodes have this one already, under its first name.
    for (const node of ["node1", "node2"] as const)
      await ctr(node, "images", "tag", "--force", `docker.io/library/${image}`, sandbox);
  } finally {
    // The layers stay, for the next build.
    for (const name of [service, sandbox]) await docker.getImage(name).remove({ noprune: true });
  }
  return tag;
}

function isReady({ metadata, status }: V1Pod): boolean {
  return (
    !metadata?.deletionTimestamp &&
    Boolean(status?.conditions?.some(({ type, status }) => type === "Ready" && status === "True"))
  );
}

function replicaOf({ spec, status }: V1Pod): Replica {
  const container = status?.containerStatuses?.[0]?.containerID?.replace("containerd://", "") ?? "";
  const signal = async (name: string) =>
    void (await ctr(spec?.nodeName as NodeName, "tasks", "kill", "--signal", name, container));
  return {
    url: `http://${status?.podIP}:8080`,
    kill: () => signal("SIGKILL"),
    freeze: () => signal("SIGSTOP").then(() => () => signal("SIGCONT")),
  };
}

interface Parts {
  postgres: Postgres;
  s3: S3;
  modelUrl: string;
  flags: Record<string, string | number>;
  /** For a file of values. */
  folder: string;
}

export type Release = Awaited<ReturnType<typeof install>>;

export async function install({ postgres, s3, modelUrl, flags, folder }: Parts) {
  const tag = await provideImages();
  const namespace = await makeNamespace({ policies: {} });
  const inNamespace = (...args: string[]): Promise<string> => kubectl("--namespace", namespace, ...args);
  const relays: Relay[] = [];
  /** The address at which pods reach a server on this machine's loopback. */
  async function forPods(url: string): Promise<string> {
    const { host, port } = new URL(url);
    const relay = await startRelay(Number(port), HOST_ADDRESS);
    relays.push(relay);
    return url.replace(host, `${HOST_ADDRESS}:${relay.port}`);
  }
  const secrets = {
    database: { url: await forPods(postgres.createDatabase()) },
    bucket: awsVariables(await forPods(s3.endpoint)),
    key: { key: KEY },
  };
  await apply(
    ...Object.entries(secrets).map(([name, stringData]) => ({
      apiVersion: "v1",
      kind: "Secret",
      metadata: { name, namespace },
      stringData,
    })),
  );
  const overNodes = {
    topologyKey: "kubernetes.io/hostname",
    maxSkew: 1,
    whenUnsatisfiable: "ScheduleAnyway",
    labelSelector: { matchLabels: { "threadbox.role": "sandbox" } },
  };
  const values = {
    image: { registry: REGISTRY, tag },
    blobUrl: s3.newUrl(),
    secrets: { database: "database", bucket: "bucket", apiKey: "key" },
    flags: { ...flags, "model-url": await forPods(modelUrl) },
    sandbox: { podSettings: { topologySpreadConstraints: [overNodes] } },
    service: { type: "NodePort" },
  };
  writeFileSync(join(folder, "values.json"), JSON.stringify(values));
  const upgrade = (...more: string[]) =>
    helm(
      "upgrade",
      "--install",
      "threadbox",
      CHART,
      "--namespace",
      namespace,
      "--values",
      join(folder, "values.json"),
      ...more,
    );
  await upgrade();
  const port = await inNamespace("get", "service/threadbox", "--output=jsonpath={.spec.ports[0].nodePort}");
  const pods = (): Promise<V1Pod[]> => podsIn(namespace, "app.kubernetes.io/name=threadbox");

  /** Asks the replicas too, since a pod's status lags. */
  async function replicas(): Promise<[Replica, Replica]> {
    let found: V1Pod[] = [];
    const answers = (pod: V1Pod) =>
      fetch(`${replicaOf(pod).url}/readyz`, { signal: AbortSignal.timeout(5000) }).then(
        ({ ok }) => ok,
        () => false,
      );
    const readiness = async () => {
      found = await pods();
      return Promise.all(
        found.map(async (pod) => (isReady(pod) && (await answers(pod))) || pod.status?.containerStatuses),
      );
    };
    await vi.waitFor(async () => expect(await readiness()).toEqual([true, true]), SLOWLY);
    return found.map(replicaOf) as [Replica, Replica];
  }

  const deployment: Deployment = {
    url: `http://${addressOf("node1")}:${port}`,
    replicas,
    async restart() {
      const old = (await pods()).map(({ metadata }) => `pod/${metadata?.name}`);
      await upgrade("--set-string", `podAnnotations.restarted=${Date.now()}`);
      await inNamespace("wait", "--for=delete", "--timeout=400s", ...old);
    },
    postgres: { stop: () => postgres.stop({ crash: true }), start: postgres.start },
    s3,
    // PostgreSQL stays away for longer than a lease lasts.
    outageSeconds: { postgres: 20, s3: 60 },
    recoverySeconds: 30,
  };
  async function remove(): Promise<void> {
    await removeNamespace(namespace);
    for (const relay of relays) relay.close();
  }
  return { ...deployment, namespace, kubectl: inNamespace, pods, remove };
}
