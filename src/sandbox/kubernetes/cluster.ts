import { existsSync, readFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import * as k8s from "@kubernetes/client-node";
import { decodeJwt } from "jose";
import { type ClientOptions, WebSocket } from "ws";
import { z } from "zod";
import { messageOf } from "../../errors.js";
import { MiB } from "../../sizes.js";

const TIMEOUT_MS = 15_000;
const TOKEN_PATH = "/var/run/secrets/kubernetes.io/serviceaccount/token";
const TokenClaims = z.object({ namespace: z.string(), pod: z.object({ name: z.string(), uid: z.string() }) });

/** A call that failed, in the API server's words if it answered. */
export class ClusterError extends Error {
  readonly status: number | undefined;

  constructor(cause: unknown) {
    const isReply = cause instanceof k8s.ApiException;
    const quoted = isReply ? /"message":("(?:[^"\\]|\\.)*")/.exec(String(cause.body))?.[1] : undefined;
    const said = isReply ? (cause.body?.message ?? (quoted ? JSON.parse(quoted) : `status ${cause.code}`)) : undefined;
    const isLate = cause instanceof Error && cause.name === "AbortError";
    super(`${(said ?? (isLate ? "The API server timed out" : messageOf(cause))).replace(/\.$/, "")}.`, { cause });
    this.status = isReply ? cause.code : undefined;
  }
}

const BOUNDED: k8s.ConfigurationOptions = {
  middlewareMergeStrategy: "append",
  middleware: [
    {
      pre(request) {
        request.setSignal(AbortSignal.timeout(TIMEOUT_MS));
        return new k8s.Observable(Promise.resolve(request));
      },
      post: (response) => new k8s.Observable(Promise.resolve(response)),
    },
  ],
};

function explained<T>(call: Promise<T>): Promise<T> {
  return call.catch((error) => Promise.reject(new ClusterError(error)));
}

function unlessMissing(error: unknown): undefined {
  if (!(error instanceof ClusterError && error.status === 404)) throw error;
}

/** One namespace of a cluster, and the few calls that sandboxes need there. */
export class Cluster {
  readonly #config = new k8s.KubeConfig();
  readonly #core: k8s.CoreV1Api;
  readonly namespace: string;
  readonly server: string;
  /** The pod that this runs in, if it is in the namespace: no other may own a pod there. */
  readonly ownPod: { name: string; uid: string } | undefined;

  constructor({ env, home }: { env: NodeJS.ProcessEnv; home: string }, namespace?: string) {
    // The library's own search ends in trying localhost:8080.
    const isInPod = !env.KUBECONFIG && Boolean(env.KUBERNETES_SERVICE_HOST) && existsSync(TOKEN_PATH);
    if (isInPod) this.#config.loadFromCluster();
    const files = isInPod ? [] : (env.KUBECONFIG || join(home, ".kube", "config")).split(delimiter).filter(Boolean);
    for (const file of files) {
      if (!existsSync(file)) throw new Error(`There is no ${file}.`);
      const part = new k8s.KubeConfig();
      part.loadFromFile(file);
      this.#config.mergeConfig(part, Boolean(this.#config.currentContext));
    }
    this.#core = this.#config.makeApiClient(k8s.CoreV1Api);
    this.server = this.#config.getCurrentCluster()?.server.replace(/\/$/, "") ?? "";
    this.namespace = namespace || this.#config.getContextObject(this.#config.currentContext)?.namespace || "default";
    const claims = isInPod ? TokenClaims.safeParse(decodeJwt(readFileSync(TOKEN_PATH, "utf8"))["kubernetes.io"]) : null;
    this.ownPod = claims?.data?.namespace === this.namespace ? claims.data.pod : undefined;
  }

  async readVersion(): Promise<string> {
    return (await explained(this.#config.makeApiClient(k8s.VersionApi).getCode({}, BOUNDED))).gitVersion;
  }

  async isAllowed(action: k8s.V1ResourceAttributes): Promise<boolean> {
    const body = { spec: { resourceAttributes: { ...action, namespace: this.namespace } } };
    const api = this.#config.makeApiClient(k8s.AuthorizationV1Api);
    return (await explained(api.createSelfSubjectAccessReview({ body }, BOUNDED))).status?.allowed === true;
  }

  create(body: k8s.V1Pod): Promise<k8s.V1Pod> {
    return explained(this.#core.createNamespacedPod({ namespace: this.namespace, body }, BOUNDED));
  }

  read(name: string): Promise<k8s.V1Pod | undefined> {
    return explained(this.#core.readNamespacedPod({ namespace: this.namespace, name }, BOUNDED)).catch(unlessMissing);
  }

  readLog(name: string): Promise<string> {
    return explained(this.#core.readNamespacedPodLog({ namespace: this.namespace, name, limitBytes: MiB }, BOUNDED));
  }

  /** At once, without the word of its node, which may be lost. */
  async delete(name: string): Promise<void> {
    const pod = { namespace: this.namespace, name, gracePeriodSeconds: 0 };
    await explained(this.#core.deleteNamespacedPod(pod, BOUNDED)).catch(unlessMissing);
  }

  /** From the API server's cache, which may lag. */
  async list(selectors: { labelSelector: string; fieldSelector?: string }): Promise<k8s.V1Pod[]> {
    const query = { namespace: this.namespace, resourceVersion: "0", ...selectors };
    return (await explained(this.#core.listNamespacedPod(query, BOUNDED))).items;
  }

  async events(name: string): Promise<k8s.CoreV1Event[]> {
    const query = { namespace: this.namespace, fieldSelector: `involvedObject.name=${name}` };
    return (await explained(this.#core.listNamespacedEvent(query, BOUNDED))).items;
  }

  async policies(): Promise<k8s.V1NetworkPolicy[]> {
    const api = this.#config.makeApiClient(k8s.NetworkingV1Api);
    return (await explained(api.listNamespacedNetworkPolicy({ namespace: this.namespace }, BOUNDED))).items;
  }

  /** Tells of a pod's present state and its changes, until the returned function is called or the connection breaks. */
  watch(name: string, onChange: (pod: k8s.V1Pod | undefined) => void): () => void {
    const watching = new k8s.Watch(this.#config).watch(
      `/api/v1/namespaces/${this.namespace}/pods`,
      { fieldSelector: `metadata.name=${name}`, resourceVersion: "0" },
      (type, pod) => type !== "ERROR" && onChange(type === "DELETED" ? undefined : pod),
      () => {},
    );
    watching.catch(() => {});
    return () => void watching.then((connection) => connection.abort()).catch(() => {});
  }

  /** The library's own `Exec` reads as fast as the pod writes, however slow its reader. */
  async exec(name: string, container: string, command: string[]): Promise<WebSocket> {
    const query = new URLSearchParams({ container, stdin: "true", stdout: "true", stderr: "true" });
    for (const word of command) query.append("command", word);
    const options: ClientOptions = { perMessageDeflate: false, maxPayload: MiB };
    await this.#config.applyToHTTPSOptions(options);
    const url = `${this.server.replace(/^http/, "ws")}/api/v1/namespaces/${this.namespace}/pods/${name}/exec?${query}`;
    return new WebSocket(url, ["v5.channel.k8s.io", "v4.channel.k8s.io"], options);
  }
}
