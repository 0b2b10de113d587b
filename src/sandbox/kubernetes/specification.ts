import { createHash, randomBytes, randomInt } from "node:crypto";
import type { V1Affinity, V1Container, V1Pod, V1PodSpec } from "@kubernetes/client-node";
import { KiB, MiB } from "../../sizes.js";
import { GROUP_LABEL, type ListenerAddress, OWNER_LABEL, type Owner } from "../launcher.js";
import { type SandboxLimits, SHARED_MEMORY, scratchSize } from "../limits.js";
import { WORKSPACE_ROOT } from "../protocol.js";
import { agentCommand, supervisorCommand, threadPoolVariables } from "../supervisor.js";
import type { PodSettings } from "./pod-settings.js";

export const ROLE_LABEL = "threadbox.role";
export const CONTAINER = "sandbox";
const GROUP = 1000;
const USERS_ANNOTATION = "threadbox.users";
/** The kubelet always mounts this file of the node's disk, writable by all. Nobody but root can enter /root. */
const TERMINATION_LOG = "/root/termination-log";
/** A node evicts a pod whose folder outgrows its size, which one that is rounded up to whole pages would. */
const LARGEST_PAGE = 64 * KiB;

export type Specification = V1Pod & {
  metadata: { name: string };
  spec: V1PodSpec & { containers: [V1Container] };
};

/** What all of one launcher's pods have in common. */
export interface Template {
  image: string;
  runtime?: string;
  settings: PodSettings;
  owner: Owner;
  ownPod?: { name: string; uid: string };
  /** Nodes that have stopped answering, which the scheduler takes most of a minute to notice. */
  avoid: string[];
}

export function groupOf({ group }: Owner): string {
  return createHash("sha256").update(group).digest("hex").slice(0, 32);
}

export function labelsOf({ settings, owner }: Pick<Template, "settings" | "owner">, role: string) {
  const own = { [ROLE_LABEL]: role, [OWNER_LABEL]: owner.id, [GROUP_LABEL]: groupOf(owner) };
  return { "sidecar.istio.io/inject": "false", ...settings.labels, ...own };
}

function avoiding(nodes: string[], given: V1Affinity | undefined): V1Affinity | undefined {
  if (nodes.length === 0) return given;
  const matchFields = nodes.map((node) => ({ key: "metadata.name", operator: "NotIn", values: [node] }));
  const earlier = given?.nodeAffinity?.preferredDuringSchedulingIgnoredDuringExecution ?? [];
  const preferredDuringSchedulingIgnoredDuringExecution = [...earlier, { weight: 100, preference: { matchFields } }];
  return { ...given, nodeAffinity: { ...given?.nodeAffinity, preferredDuringSchedulingIgnoredDuringExecution } };
}

/** A pod that meets the `restricted` Pod Security level, and knows nothing of the cluster. */
function specify(template: Template, role: string, container: Partial<V1Container>): Specification {
  const { image, runtime, ownPod, avoid } = template;
  const { labels: _, requests: __, annotations, affinity, imagePullPolicy, ...placement } = template.settings;
  return {
    metadata: {
      name: `threadbox-${role}-${randomBytes(8).toString("hex")}`,
      labels: labelsOf(template, role),
      annotations: { "linkerd.io/inject": "disabled", ...annotations },
      ownerReferences: ownPod && [{ apiVersion: "v1", kind: "Pod", ...ownPod }],
    },
    spec: {
      ...(placement as Partial<V1PodSpec>),
      affinity: avoiding(avoid, affinity),
      runtimeClassName: runtime,
      restartPolicy: "Never",
      terminationGracePeriodSeconds: 0,
      automountServiceAccountToken: false,
      enableServiceLinks: false,
      hostname: "sandbox",
      // So that a look-up fails at once, and does not wait for packets that are dropped.
      dnsPolicy: "None",
      dnsConfig: { nameservers: ["127.0.0.1"] },
      securityContext: {
        runAsNonRoot: true,
        // A pod cannot ask for a limit on processes. The kernel has one for each user, so each pod gets its own user.
        runAsUser: 2 ** 30 + randomInt(2 ** 29),
        runAsGroup: GROUP,
        seccompProfile: { type: "RuntimeDefault" },
      },
      containers: [
        {
          name: CONTAINER,
          image,
          imagePullPolicy,
          terminationMessagePath: TERMINATION_LOG,
          terminationMessagePolicy: "FallbackToLogsOnError",
          securityContext: {
            allowPrivilegeEscalation: false,
            readOnlyRootFilesystem: true,
            capabilities: { drop: ["ALL"] },
          },
          ...container,
        },
      ],
    },
  };
}

export function specifySandbox(
  template: Template,
  { limits, preload, listener }: { limits: SandboxLimits; preload: boolean; listener: ListenerAddress },
): Specification {
  const sizes = { [WORKSPACE_ROOT]: limits.storage, "/tmp": scratchSize(limits), "/dev/shm": SHARED_MEMORY };
  const folders = Object.entries(sizes).map(([mountPath, size]) => ({
    name: mountPath.slice(1).replace("/", "-"),
    mountPath,
    sizeLimit: String(Math.ceil(size / LARGEST_PAGE) * LARGEST_PAGE),
  }));
  const millicores = Math.round(limits.cpus * 1000);
  const pod = specify(template, "sandbox", {
    command: supervisorCommand({
      limits,
      preload,
      runtime: template.runtime,
      confine: true,
      pod: { processes: limits.processes, listener: [listener.host, listener.port] },
    }),
    env: threadPoolVariables(limits),
    workingDir: WORKSPACE_ROOT,
    resources: {
      limits: { memory: String(limits.memory), cpu: `${millicores}m` },
      // Most sandboxes are idle, and far below their limit.
      requests: {
        memory: String(Math.max(Math.floor(limits.memory / 4), 128 * MiB)),
        cpu: "20m",
        ...template.settings.requests,
      },
    },
    volumeMounts: [
      ...folders.map(({ name, mountPath }) => ({
        name,
        mountPath,
        subPath: mountPath === WORKSPACE_ROOT ? "own" : undefined,
      })),
      { name: "users", mountPath: "/etc/passwd", subPath: "passwd", readOnly: true },
    ],
  });
  // A volume belongs to root, so `tar`, `git` and `shutil.copytree` would fail there. A folder in it can be the user's.
  const volumeMounts = [{ name: "mnt-data", mountPath: WORKSPACE_ROOT }];
  const command = ["mkdir", "-m", "755", `${WORKSPACE_ROOT}/own`];
  pod.spec.initContainers = [{ ...pod.spec.containers[0], name: "workspace", command, volumeMounts }];
  // Programs look up their user's name and home.
  const user = `sandbox:x:${pod.spec.securityContext?.runAsUser}:${GROUP}::/tmp:/bin/bash`;
  const users = `root:x:0:0:root:/root:/bin/bash\nnobody:x:65534:65534::/nonexistent:/usr/sbin/nologin\n${user}\n`;
  pod.metadata.annotations = { ...pod.metadata.annotations, [USERS_ANNOTATION]: users };
  const fieldRef = { fieldPath: `metadata.annotations['${USERS_ANNOTATION}']` };
  pod.spec.volumes = [
    ...folders.map(({ name, sizeLimit }) => ({ name, emptyDir: { medium: "Memory", sizeLimit } })),
    { name: "users", downwardAPI: { items: [{ path: "passwd", fieldRef }] } },
  ];
  return pod;
}

/** Differs from a sandbox in its role, and runs no cell. It calls the listener, to show that a pod can. */
export function specifyControl(template: Template, { host, port }: ListenerAddress, token: string): Specification {
  return specify(template, "control", {
    command: agentCommand("pod.call", host, String(port), token),
    workingDir: "/",
    resources: { limits: { memory: String(128 * MiB), cpu: "1" }, requests: { memory: String(32 * MiB), cpu: "20m" } },
  });
}
