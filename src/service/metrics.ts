import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from "prom-client";
import type { FinishedStep } from "../interpreter/cells/step.js";
import type { SandboxPool } from "../sandbox/pool.js";
import { MiB } from "../sizes.js";

export interface Metrics {
  registry: Registry;
  countStep(step: FinishedStep): void;
}

/** No label names a tenant or a thread: any tenant's key can read these. */
export function createMetrics(pool: SandboxPool): Metrics {
  const registry = new Registry();
  const registers = [registry];
  collectDefaultMetrics({ register: registry });
  const executions = new Counter({
    name: "threadbox_executions_total",
    help: "Cells run, by how they ended and what became of the variables.",
    labelNames: ["status", "outcome", "variables"],
    registers,
  });
  const durations = new Histogram({
    name: "threadbox_execution_duration_seconds",
    help: "How long cells ran.",
    buckets: [0.005, 0.025, 0.1, 0.5, 2, 10, 60, 300, 3600],
    registers,
  });
  const peaks = new Histogram({
    name: "threadbox_execution_peak_memory_bytes",
    help: "The most memory that cells held.",
    buckets: [64, 128, 256, 512, 1024, 2048, 4096, 16_384].map((size) => size * MiB),
    registers,
  });
  const gauge = (name: string, help: string, read: () => number): void => {
    const created: Gauge = new Gauge({ name, help, registers, collect: () => created.set(read()) });
  };
  gauge("threadbox_sandboxes", "Containers, the warm ones included.", () => pool.gauges.total);
  gauge("threadbox_sandboxes_warm", "Never-used sandboxes that are ready.", () => pool.gauges.warm);
  gauge("threadbox_queue_length", "Threads that wait for a sandbox.", () => pool.gauges.waiting);
  return {
    registry,
    countStep({ status, execution }) {
      executions.inc({ status, outcome: execution.outcome, variables: execution.variables });
      durations.observe(execution.duration_ms / 1000);
      peaks.observe(execution.peak_memory_bytes);
    },
  };
}
