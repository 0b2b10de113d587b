import { randomBytes } from "node:crypto";
import type { V1Pod } from "@kubernetes/client-node";
import { apply, kubectl } from "./cluster.js";

/** The policy that sandboxes need. */
export const DENY_ALL = {
  podSelector: { matchLabels: { "threadbox.role": "sandbox" } },
  policyTypes: ["Ingress", "Egress"],
};

export interface NamespaceOptions {
  /** Its NetworkPolicies, by name. */
  policies?: Record<string, object>;
  /** Seconds from a pod's start until policies hold for it. With `Infinity` the cluster does not enforce them. */
  policyDelay?: number;
}

/** A new namespace that enforces the `restricted` Pod Security level. */
export async function makeNamespace(options: NamespaceOptions = {}): Promise<string> {
  const { policies = { sandboxes: DENY_ALL }, policyDelay = 0 } = options;
  const namespace = `test-${randomBytes(4).toString("hex")}`;
  const labels = { "pod-security.kubernetes.io/enforce": "restricted" };
  const annotations = { "threadbox.invalid/policy-delay": String(policyDelay) };
  await apply(
    { apiVersion: "v1", kind: "Namespace", metadata: { name: namespace, labels, annotations } },
    ...Object.entries(policies).map(([name, spec]) => ({
      apiVersion: "networking.k8s.io/v1",
      kind: "NetworkPolicy",
      metadata: { name, namespace },
      spec,
    })),
  );
  await kubectl("wait", "--for=create", "serviceaccount/default", "--namespace", namespace, "--timeout=120s");
  return namespace;
}

export async function removeNamespace(namespace: string): Promise<void> {
  await kubectl("delete", "namespace", namespace, "--wait=false");
}

export async function podsIn(namespace: string, selector = "threadbox.role=sandbox"): Promise<V1Pod[]> {
  return JSON.parse(await kubectl("get", "pods", "--namespace", namespace, "--selector", selector, "-o", "json")).items;
}
