import { randomBytes } from "node:crypto";
import type { ListenerAddress } from "../launcher.js";
import type { Cluster } from "./cluster.js";
import { type Listener, openListener } from "./listener.js";
import type { Pods } from "./pods.js";
import { faultOf } from "./policies.js";
import { labelsOf, ROLE_LABEL, specifyControl, type Template } from "./specification.js";
import { follow } from "./startup.js";

const READ_POLICIES_EVERY_MS = 5000;
/** A proof takes many seconds to fail, so its failure stands for a while. */
const REFUSAL_MS = 30_000;
export const ROOM_MS = 2000;

/** Sandboxes are not known to be cut off. */
class Unproved extends Error {}

export class Exposed extends Unproved {
  constructor(namespace: string) {
    const mend = "The cluster's network plug-in must enforce NetworkPolicy.";
    super(`A pod in ${namespace} can reach the network in spite of its policy, so no cell runs there. ${mend}`);
  }
}

export interface IsolationOptions extends Omit<Template, "avoid"> {
  cluster: Cluster;
  probeAddress: ListenerAddress;
  /** The image must hold the same agent as this release. */
  agentVersion: string;
}

/**
 * A sandbox is cut off if it cannot reach this process's listener. That means something only once a pod which no policy
 * shuts in has reached it, and while the policies allow a sandbox nothing else.
 */
export class Isolation {
  readonly #options: IsolationOptions;
  readonly #pods: Pods;
  readonly #closing = new AbortController();
  #listener: Listener | undefined;
  #onCall = (_line: string): void => {};
  #proof: Promise<ListenerAddress> | undefined;
  #refusal: { error: Error; until: number } | undefined;
  #policiesReadAt = Number.NEGATIVE_INFINITY;

  constructor(options: IsolationOptions, pods: Pods) {
    this.#options = options;
    this.#pods = pods;
  }

  /** The address that a new sandbox must fail to reach. */
  async listener(): Promise<ListenerAddress> {
    if (this.#refusal && performance.now() < this.#refusal.until) throw this.#refusal.error;
    if (performance.now() - this.#policiesReadAt > READ_POLICIES_EVERY_MS) {
      const { cluster } = this.#options;
      const fault = faultOf(await cluster.policies(), labelsOf(this.#options, "sandbox"));
      if (fault) throw new Error(`No cell runs in the namespace ${cluster.namespace}. ${fault}`);
      this.#policiesReadAt = performance.now();
    }
    this.#proof ??= this.#pods
      .onSomeNode((avoid, nodeMs) => this.#prove(avoid, nodeMs))
      .catch((error) => {
        this.#proof = undefined;
        this.noteFailure(error);
        throw error;
      });
    return this.#proof;
  }

  noteFailure(error: unknown): void {
    if (error instanceof Unproved && error !== this.#refusal?.error) {
      this.#refusal = { error, until: performance.now() + REFUSAL_MS };
    }
  }

  async #prove(avoid: string[], nodeMs: number): Promise<ListenerAddress> {
    const { cluster, probeAddress, agentVersion, image } = this.#options;
    const { signal } = this.#closing;
    signal.throwIfAborted();
    this.#listener ??= await openListener(probeAddress, (line) => this.#onCall(line));
    const { address } = this.#listener;
    const token = randomBytes(16).toString("hex");
    let agent: string | undefined;
    const called = new Promise<void>((resolve) => {
      this.#onCall = (line) => {
        if (!line.startsWith(`${token} `)) return;
        agent = line.slice(token.length + 1);
        resolve();
      };
    });
    const specification = specifyControl({ ...this.#options, avoid }, address, token);
    const created = await this.#pods.create(specification);
    const { status } = await follow(cluster, created, {
      patience: { roomMs: ROOM_MS, nodeMs },
      signal,
      isReady: ({ status }) => agent !== undefined || status?.containerStatuses?.[0]?.state?.terminated !== undefined,
      alsoOn: called,
    }).finally(() => this.#pods.remove(specification.metadata.name));
    if (agent === agentVersion) return address;
    const ended = status?.containerStatuses?.[0]?.state?.terminated;
    if (agent !== undefined || ended?.exitCode !== 0) {
      const said = agent === undefined ? ` Its pod said: ${ended?.message?.trim().split("\n").at(-1)}` : "";
      throw new Error(`${image} is not a sandbox image of this version of threadbox.${said}`);
    }
    const problem = `A pod that is not shut in cannot reach ${address.host} port ${address.port} either`;
    const mend = `Let pods labelled ${ROLE_LABEL}=control reach it, or set --probe-address to one that they can.`;
    throw new Unproved(`${problem}, so nothing shows that sandboxes are cut off. ${mend}`);
  }

  async close(): Promise<void> {
    this.#closing.abort();
    await this.#proof?.catch(() => {});
    this.#listener?.close();
  }
}
