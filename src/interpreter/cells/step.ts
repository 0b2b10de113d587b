import { z } from "zod";

export const Language = z.enum(["python", "bash"]);
export type Language = z.infer<typeof Language>;

export const Output = z.discriminatedUnion("type", [
  z.object({ type: z.literal("logs"), logs: z.string() }),
  z.object({ type: z.literal("image"), image: z.object({ file_id: z.string() }) }),
]);
export type Output = z.infer<typeof Output>;

export const GeneratedFile = z.object({ id: z.string(), path: z.string(), bytes: z.int() });
export type GeneratedFile = z.infer<typeof GeneratedFile>;

export const Display = z.object({
  data: z.record(z.string(), z.unknown()).describe("The forms, by media type. A cell wrote them: trust none."),
  replaces: z
    .array(z.object({ output_index: z.int(), start_index: z.int().optional(), end_index: z.int().optional() }))
    .describe("The outputs that stand for it. Offsets into logs count Unicode code points, end exclusive."),
});
export type Display = z.infer<typeof Display>;

export const Execution = z.object({
  outcome: z.enum(["ok", "error", "timeout", "memory_limit", "crashed", "interrupted"]),
  variables: z.enum(["kept", "rolled_back", "restored", "lost"]),
  lost_variables: z.array(z.string()).describe("Names that could not be restored."),
  duration_ms: z.int(),
  peak_memory_bytes: z.int(),
  truncated: z.boolean().describe("Whether logs or images were left out."),
  files: z.array(GeneratedFile).describe("The files in /mnt/data that are new or changed."),
  displays: z.array(Display).optional().describe("Rich forms, for a client that can draw them."),
  omitted_displays: z.int().optional().describe("How many displays had no room for their rich forms."),
});
export type Execution = z.infer<typeof Execution>;

export interface ThreadRef {
  tenant: string;
  id: string;
}

export interface CellRequest {
  code: string;
  language?: Language;
  fileIds?: string[];
  timeoutSeconds?: number;
  /** A request that repeats this on its thread gets the first one's step, and does not run. */
  idempotencyKey?: string;
  runId?: string;
  assistantId?: string;
  toolCallId?: string;
  /** Refuses a thread that has been deleted, instead of making it again. */
  mustExist?: boolean;
  /** Interrupts the cell. If it has not begun, its step is cancelled without running it. */
  signal?: AbortSignal;
}

/** The record of one cell. */
export interface Step {
  id: string;
  threadId: string;
  status: "in_progress" | "completed" | "cancelled" | "failed";
  createdAt: number;
  finishedAt: number | null;
  language: Language;
  code: string;
  runId: string;
  assistantId: string;
  toolCallId: string;
  outputs: Output[];
  /** Null while the step is in progress. */
  execution: Execution | null;
  /** The fault of the service that made it fail. */
  error: string | null;
}

export type FinishedStep = Step & { execution: Execution };

/** Follows a cell as it runs. Pieces with the same index, joined, equal that output of the finished step. */
export interface StepObserver {
  started?(step: Step): void;
  output?(index: number, piece: Output): void;
}

export function logsOf(outputs: Output[]): string {
  return outputs.map((output) => (output.type === "logs" ? output.logs : "")).join("");
}

export function imagesOf(outputs: Output[]): string[] {
  return outputs.flatMap((output) => (output.type === "image" ? [output.image.file_id] : []));
}
