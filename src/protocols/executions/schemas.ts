import { z } from "@hono/zod-openapi";
import type { RunStep } from "openai/resources/beta/threads/runs/steps";
import { Execution, Language, Output, type Step } from "../../interpreter/cells/step.js";
import type { InterpreterSettings } from "../../interpreter/context.js";
import { ThreadId, type ThreadRecord } from "../../interpreter/threads/records.js";
import { SANDBOX_STATES, type SandboxStatus } from "../../interpreter/threads/status.js";
import type { SandboxLimits } from "../../sandbox/limits.js";

export const ThreadParams = z.object({
  thread_id: ThreadId,
});

const echoed = z.string().max(256).nullish().describe("Echoed in the step.");

export const ExecutionRequest = z
  .strictObject({
    code: z.string().describe("At most 1 MiB."),
    language: Language.nullish(),
    file_ids: z.array(z.string()).max(1000).nullish().describe("Files to put in /mnt/data first."),
    timeout_seconds: z.number().positive().nullish(),
    stream: z.boolean().nullish().describe("Answer with thread.run.step.* server-sent events."),
    run_id: echoed,
    assistant_id: echoed,
    tool_call_id: echoed,
  })
  .openapi("ExecutionRequest");
export type ExecutionRequest = z.infer<typeof ExecutionRequest>;

const time = z.int().nullable();

export const ExecutionStep = z
  .object({
    id: z.string(),
    object: z.literal("thread.run.step"),
    type: z.literal("tool_calls"),
    status: z.enum(["in_progress", "completed", "cancelled", "failed"]),
    thread_id: z.string(),
    run_id: z.string(),
    assistant_id: z.string(),
    created_at: z.int(),
    completed_at: time,
    cancelled_at: time,
    failed_at: time,
    expired_at: time,
    expires_at: time,
    last_error: z.object({ code: z.literal("server_error"), message: z.string() }).nullable(),
    metadata: z.record(z.string(), z.string()),
    usage: z.null(),
    step_details: z.object({
      type: z.literal("tool_calls"),
      tool_calls: z.array(
        z.object({
          id: z.string(),
          type: z.literal("code_interpreter"),
          code_interpreter: z.object({ input: z.string(), outputs: z.array(Output) }),
        }),
      ),
    }),
    language: Language,
    execution: Execution.nullable().describe("Null while the step is in progress."),
  })
  .openapi("ExecutionStep");
export type ExecutionStep = z.infer<typeof ExecutionStep>;

export function renderStep(step: Step): ExecutionStep {
  const finishedAs = (status: Step["status"]): number | null => (step.status === status ? step.finishedAt : null);
  return {
    id: step.id,
    object: "thread.run.step",
    type: "tool_calls",
    status: step.status,
    thread_id: step.threadId,
    run_id: step.runId,
    assistant_id: step.assistantId,
    created_at: step.createdAt,
    completed_at: finishedAs("completed"),
    cancelled_at: finishedAs("cancelled"),
    failed_at: finishedAs("failed"),
    expired_at: null,
    expires_at: null,
    last_error: step.error === null ? null : { code: "server_error", message: step.error },
    metadata: {},
    usage: null,
    step_details: {
      type: "tool_calls",
      tool_calls: [
        {
          id: step.toolCallId,
          type: "code_interpreter",
          code_interpreter: { input: step.code, outputs: step.outputs },
        },
      ],
    },
    language: step.language,
    execution: step.execution,
  };
}

/** Compiles only while every step of ours is one of the official SDK's. */
renderStep satisfies (step: Step) => RunStep;

export const ThreadSummary = z
  .object({ id: z.string(), object: z.literal("thread"), created_at: z.int(), last_used_at: z.int() })
  .openapi("ThreadSummary");

export function renderThread({ id, created_at, touched_at }: ThreadRecord): z.infer<typeof ThreadSummary> {
  return { id, object: "thread", created_at, last_used_at: touched_at };
}

export const WorkspaceFile = z
  .object({
    id: z.string().nullable().describe("Null when its File has been deleted."),
    path: z.string(),
    bytes: z.int(),
  })
  .openapi("WorkspaceFile");

export const Limits = z
  .object({
    timeout_seconds: z.number(),
    max_timeout_seconds: z.number(),
    idle_seconds: z.number(),
    memory_bytes: z.int(),
    storage_bytes: z.int(),
    cpus: z.number(),
    processes: z.int(),
    max_files: z.int(),
    max_output_bytes: z.int(),
    max_images: z.int(),
  })
  .openapi("Limits");

export function renderLimits(settings: InterpreterSettings, limits: SandboxLimits): z.infer<typeof Limits> {
  return {
    timeout_seconds: settings.timeoutSeconds,
    max_timeout_seconds: settings.maxTimeoutSeconds,
    idle_seconds: settings.idleSeconds,
    memory_bytes: limits.memory,
    storage_bytes: limits.storage,
    cpus: limits.cpus,
    processes: limits.processes,
    max_files: limits.maxFiles,
    max_output_bytes: limits.maxOutput,
    max_images: limits.maxImages,
  };
}

export const SandboxObject = z
  .object({
    object: z.literal("thread.sandbox"),
    thread_id: z.string(),
    state: z.enum(SANDBOX_STATES),
    last_used_at: z.int(),
    limits: Limits,
    usage: z.object({
      memory_bytes: z.int(),
      cpu_seconds: z.number(),
      processes: z.int(),
      storage_bytes: z.int(),
      files: z.int(),
    }),
  })
  .openapi("Sandbox");
export type SandboxObject = z.infer<typeof SandboxObject>;

export function renderSandbox(settings: InterpreterSettings, status: SandboxStatus): SandboxObject {
  return {
    object: "thread.sandbox",
    thread_id: status.threadId,
    state: status.state,
    last_used_at: status.lastUsedAt,
    limits: renderLimits(settings, status.limits),
    usage: {
      memory_bytes: status.usage?.memoryBytes ?? 0,
      cpu_seconds: status.usage?.cpuSeconds ?? 0,
      processes: status.usage?.processes ?? 0,
      storage_bytes: status.storage.bytes,
      files: status.storage.files,
    },
  };
}
