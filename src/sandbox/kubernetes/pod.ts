import { setTimeout as sleep } from "node:timers/promises";
import type { V1Pod } from "@kubernetes/client-node";
import { z } from "zod";
import type { Attachment, Container, Usage } from "../container.js";
import { SandboxFault } from "../fault.js";
import { encodeHead } from "../frames.js";
import type { Cluster } from "./cluster.js";
import { Exposed } from "./isolation.js";
import type { Pods } from "./pods.js";
import { lastWords, NodeTrouble } from "./startup.js";
import type { ExecStream } from "./stream.js";

/** Five times the gap between a supervisor's reports, and three times that of a frozen one. */
export const SILENCE_SECONDS = { awake: 10, frozen: 60 };
/** How long a node may take to report that a container has ended. */
const NOTICE_MS = 5000;

const amount = z.number().nonnegative();
/** A line of the supervisor's standard error. threadbox_agent/supervisor/pod.py writes them. */
const Report = z.object({
  usage: z.object({ memoryBytes: amount.int(), cpuSeconds: amount, processes: amount.int() }),
  network: z.enum(["unknown", "closed", "open"]),
  isFrozen: z.boolean(),
  isAnswer: z.boolean(),
});
type Report = z.infer<typeof Report>;

function parseReport(line: string): Report | undefined {
  try {
    return Report.parse(JSON.parse(line));
  } catch {
    return undefined;
  }
}

/** A sandbox's pod. Kubernetes can neither freeze one nor say what it uses, so its supervisor does both. */
export class Pod implements Container {
  readonly id: string;
  readonly stream: ExecStream;
  readonly #cluster: Cluster;
  readonly #pods: Pods;
  readonly #node: string | undefined;
  /** A sandbox with a small share of a CPU may be slow to report. */
  readonly #slowness: number;
  #waiting: { until(report: Report): boolean; resolve(isMet: boolean): void }[] = [];
  #lastError: string | undefined;
  report: Report | undefined;

  constructor(running: V1Pod, stream: ExecStream, parts: { cluster: Cluster; pods: Pods; cpus: number }) {
    this.id = running.metadata?.name ?? "";
    this.stream = stream;
    this.#cluster = parts.cluster;
    this.#pods = parts.pods;
    this.#node = running.spec?.nodeName;
    this.#slowness = Math.max(0.25 / parts.cpus, 1);
    stream.on("line", (line: string) => this.#hear(line));
    stream.on("close", () => {
      if (stream.isLost) this.#pods.avoid(this.#node);
      for (const { resolve } of this.#waiting.splice(0)) resolve(false);
    });
  }

  get attachment(): Attachment {
    return { stream: this.stream, split: (bytes) => [{ isError: false, bytes }] };
  }

  #hear(line: string): void {
    const report = parseReport(line);
    if (!report) {
      this.#lastError = line.trim() || this.#lastError;
      return;
    }
    this.report = report;
    if (report.network === "open") return void this.stream.destroy();
    const met = this.#waiting.find(({ until }) => until(report));
    this.#waiting = this.#waiting.filter((other) => other !== met);
    met?.resolve(true);
    this.#expect(report.isFrozen && this.#waiting.length === 0 ? "frozen" : "awake");
  }

  #expect(state: keyof typeof SILENCE_SECONDS): void {
    this.stream.expectWithin(SILENCE_SECONDS[state] * this.#slowness);
  }

  /** False if the stream closes first. */
  #await(until: (report: Report) => boolean): Promise<boolean> {
    return new Promise((resolve) => (this.stream.destroyed ? resolve(false) : this.#waiting.push({ until, resolve })));
  }

  /** Waits until the pod has been seen to be cut off. */
  async start(): Promise<void> {
    if (!(await this.#await(({ network }) => network === "closed"))) throw await this.failureToStart();
  }

  /** Why the stream closed before the sandbox was ready. */
  async failureToStart(): Promise<Error> {
    if (this.report?.network === "open") return new Exposed(this.#cluster.namespace);
    if (this.stream.isLost) return new NodeTrouble(this.#node, "did not answer.");
    if (this.#lastError) return new Error(this.#lastError);
    const pod = await this.#readEnded();
    if (pod?.status?.phase === "Failed") return new Error(`The pod ended: ${lastWords(pod)}`);
    return new NodeTrouble(this.#node, `could not be reached: ${this.stream.refusal ?? "its stream closed"}.`);
  }

  /** Only between requests, when the supervisor is reading. One that never answers is ended. */
  async ask(type: "freeze" | "thaw" | "report"): Promise<void> {
    const answered = this.#await(({ isAnswer }) => isAnswer);
    const timer = setTimeout(() => this.stream.destroy(), 1000 * SILENCE_SECONDS.frozen * this.#slowness).unref();
    this.#expect("awake");
    if (!this.stream.destroyed) this.stream.write(encodeHead({ type }, 0));
    if (!(await answered.finally(() => clearTimeout(timer)))) throw new Error("The stream to the sandbox closed.");
  }

  freeze(): Promise<void> {
    return this.ask("freeze");
  }

  thaw(): Promise<void> {
    return this.ask("thaw");
  }

  async usage(): Promise<Usage> {
    if (!this.report || this.stream.destroyed) throw new Error("The sandbox is not running.");
    return this.report.usage;
  }

  async #readEnded(): Promise<V1Pod | undefined> {
    for (const giveUp = performance.now() + NOTICE_MS; ; await sleep(200)) {
      const pod = await this.#cluster.read(this.id).catch(() => undefined);
      if (pod?.status?.phase !== "Running" || pod.metadata?.deletionTimestamp || performance.now() > giveUp) return pod;
    }
  }

  async causeOfEnd(): Promise<SandboxFault> {
    if (this.report?.network === "open") {
      return new SandboxFault("removed", "The sandbox was removed, because it was no longer cut off from the network.");
    }
    if (this.stream.isLost) return new SandboxFault("removed", "The sandbox's node stopped answering.");
    const pod = await this.#readEnded();
    const isEvicted = pod?.status?.reason || pod?.status?.conditions?.some(({ type }) => type === "DisruptionTarget");
    if (!pod || pod.metadata?.deletionTimestamp || isEvicted) {
      return new SandboxFault("removed", "The sandbox's pod was removed from outside, or the cluster does not answer.");
    }
    const ended = pod.status?.containerStatuses?.[0]?.state?.terminated;
    // The supervisor exits cleanly only when it finds its stream closed, so that came first.
    if (!ended?.exitCode) return new SandboxFault("removed", "The connection to the sandbox's pod was lost.");
    if (ended.reason === "OOMKilled") return new SandboxFault("memory", "The whole sandbox ran out of memory.");
    return new SandboxFault("exited", "The sandbox ended unexpectedly.");
  }

  remove(): Promise<boolean> {
    this.stream.destroy();
    return this.#pods.remove(this.id);
  }
}
