import { setTimeout as sleep } from "node:timers/promises";
import type { V1Pod } from "@kubernetes/client-node";
import { GROUP_LABEL, NoRoom, OWNER_LABEL, type Owner } from "../launcher.js";
import { type Cluster, ClusterError } from "./cluster.js";
import { groupOf, ROLE_LABEL, type Specification } from "./specification.js";
import { NodeTrouble, START_TIMEOUT_MS } from "./startup.js";

/** A ResourceQuota counts a pod for a moment after it has gone. */
const QUOTA_LAG_MS = 2000;
/** By then the cluster has marked a lost node itself. */
const AVOID_MS = 90_000;
const NODE_PATIENCE_MS = [10_000, 20_000, 40_000, 80_000];
/** Its owner may still want to read why a pod ended. */
const ENDED_MS = 30_000;

/** Whether a pod that is not running has been left behind, whoever owns it. */
function isStale({ metadata, status }: V1Pod): boolean {
  const since = status?.containerStatuses?.[0]?.state?.terminated?.finishedAt ?? metadata?.creationTimestamp;
  return Date.now() - Number(since) > (status?.phase === "Pending" ? 2 * START_TIMEOUT_MS : ENDED_MS);
}

/** Makes and removes one owner's pods, and those that others have left. */
export class Pods {
  readonly #cluster: Cluster;
  readonly #owner: Owner;
  readonly #unremoved = new Set<string>();
  readonly #lostNodes = new Map<string, number>();
  readonly #otherOwners = new Set<string>();
  #removedAt = Number.NEGATIVE_INFINITY;

  constructor(cluster: Cluster, owner: Owner) {
    this.#cluster = cluster;
    this.#owner = owner;
  }

  avoid(node: string | undefined): void {
    if (node) this.#lostNodes.set(node, performance.now());
  }

  /** Runs `attempt` again, on another node if there is one, and with more patience, while its node is at fault. */
  async onSomeNode<T>(attempt: (avoid: string[], patienceMs: number) => Promise<T>): Promise<T> {
    for (let tries = 0; ; tries++) {
      for (const [node, at] of this.#lostNodes) if (performance.now() - at > AVOID_MS) this.#lostNodes.delete(node);
      try {
        return await attempt([...this.#lostNodes.keys()], NODE_PATIENCE_MS[tries] ?? 0);
      } catch (error) {
        if (!(error instanceof NodeTrouble) || tries + 1 === NODE_PATIENCE_MS.length) throw error;
        this.avoid(error.node);
      }
    }
  }

  async create(specification: Specification): Promise<V1Pod> {
    for (const began = performance.now(); ; await sleep(100)) {
      try {
        return await this.#cluster.create(specification);
      } catch (error) {
        if (!(error instanceof ClusterError)) throw error;
        // Without an answer, it may have been made all the same.
        if ((error.status ?? 500) >= 500) this.#unremoved.add(specification.metadata.name);
        const overQuota = /exceeded quota.*/.exec(error.message)?.[0];
        // Two pods that are made at once can conflict over their quota's record.
        const mayPass = error.status === 409 || (overQuota && performance.now() - this.#removedAt < QUOTA_LAG_MS);
        if (mayPass && performance.now() - began < QUOTA_LAG_MS) continue;
        throw overQuota ? new NoRoom(overQuota) : error;
      }
    }
  }

  /** False when it is left for `removeOrphans`. */
  async remove(name: string): Promise<boolean> {
    try {
      await this.#cluster.delete(name);
      this.#unremoved.delete(name);
      this.#removedAt = performance.now();
      return true;
    } catch {
      this.#unremoved.add(name);
      return false;
    }
  }

  /** Lists no running pod of an owner that is known to live, since there may be thousands. */
  async removeOrphans(): Promise<void> {
    const owner = this.#owner;
    for (const id of this.#otherOwners) if (!(await owner.isAlive(id))) this.#otherOwners.delete(id);
    const living = [owner.id, ...this.#otherOwners].join();
    const [unknown, stopped] = await Promise.all([
      this.#cluster.list({ labelSelector: `${GROUP_LABEL}=${groupOf(owner)},${OWNER_LABEL} notin (${living})` }),
      this.#cluster.list({
        labelSelector: `${OWNER_LABEL},${ROLE_LABEL} in (sandbox,control)`,
        fieldSelector: "status.phase!=Running",
      }),
    ]);
    const ownerOf = ({ metadata }: V1Pod): string => metadata?.labels?.[OWNER_LABEL] ?? "";
    for (const id of new Set(unknown.map(ownerOf))) if (await owner.isAlive(id)) this.#otherOwners.add(id);
    const orphans = [...unknown.filter((pod) => !this.#otherOwners.has(ownerOf(pod))), ...stopped.filter(isStale)];
    const names = new Set([...this.#unremoved, ...orphans.map(({ metadata }) => metadata?.name ?? "")]);
    await Promise.all([...names].map((name) => this.remove(name)));
  }
}
