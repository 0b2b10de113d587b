// A stand-in for a network policy controller, which runs on each node. It turns policies that allow nothing into packet
// rules; a pod that any policy allows something in a direction stays wide open in that direction. Like a real one, it
// learns of a pod only after that has started. A namespace's annotation can make it later still, or never act.
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { hostname } from "node:os";
import { CoreV1Api, KubeConfig, makeInformer, NetworkingV1Api } from "@kubernetes/client-node";

/** Seconds from a pod's start until its rules are made. */
const DELAY = "threadbox.invalid/policy-delay";

const config = new KubeConfig();
config.loadFromFile(process.env.KUBECONFIG);
const core = config.makeApiClient(CoreV1Api);
const networking = config.makeApiClient(NetworkingV1Api);
const pods = makeInformer(config, "/api/v1/pods", () => core.listPodForAllNamespaces());
const namespaces = makeInformer(config, "/api/v1/namespaces", () => core.listNamespace());
const policies = makeInformer(config, "/apis/networking.k8s.io/v1/networkpolicies", () =>
  networking.listNetworkPolicyForAllNamespaces(),
);

/** @type {(selector: import("@kubernetes/client-node").V1LabelSelector, labels?: Record<string, string>) => boolean} */
function selects({ matchLabels = {}, matchExpressions = [] }, labels = {}) {
  const holds = ({ key, operator, values }) =>
    (values ? values.includes(labels[key]) : key in labels) === ["In", "Exists"].includes(operator);
  return Object.entries(matchLabels).every(([key, value]) => labels[key] === value) && matchExpressions.every(holds);
}

/** @type {(pod: import("@kubernetes/client-node").V1Pod) => string[]} */
function rulesFor({ metadata, spec, status }) {
  if (spec.nodeName !== hostname() || !status.podIP || !["Pending", "Running"].includes(status.phase)) return [];
  const delay = Number(namespaces.get(metadata.namespace)?.metadata.annotations?.[DELAY] ?? 0);
  if (delay && Date.now() < new Date(status.startTime).getTime() + delay * 1000) return [];
  const own = policies.list(metadata.namespace).filter(({ spec }) => selects(spec.podSelector, metadata.labels));
  return Object.entries({ Egress: "-s", Ingress: "-d" }).flatMap(([type, side]) => {
    const applying = own.filter(({ spec }) => spec.policyTypes.includes(type));
    const isClosed = applying.length > 0 && applying.every(({ spec }) => !spec[type.toLowerCase()]?.length);
    return isClosed ? [`-A POLICIES ${side} ${status.podIP} -m conntrack --ctstate NEW -j DROP`] : [];
  });
}

let applied;
function apply() {
  const input = ["*mangle", ":POLICIES - [0:0]", ...pods.list().flatMap(rulesFor), "COMMIT", ""].join("\n");
  if (input !== applied) execFileSync("iptables-restore", ["--noflush", "--wait"], { input });
  applied = input;
}

apply();
execFileSync("iptables", ["--wait", "-t", "mangle", "-A", "PREROUTING", "-j", "POLICIES"]);
for (const informer of [namespaces, policies, pods]) {
  const restart = () => setTimeout(() => informer.start().catch(restart), 1000);
  informer.on("change", () => setImmediate(apply));
  informer.on("error", restart);
  await informer.start();
}
setInterval(apply, 500);
writeFileSync("policies.ready", "");
