import { type Execution, imagesOf, type Language, logsOf, type Output } from "../interpreter/cells/step.js";
import type { WorkspaceFile } from "../interpreter/interpreter.js";
import type { AnnotatedText } from "../interpreter/output/links.js";
import type { ExecutionRequest, ExecutionStep, SandboxObject } from "../protocols/executions/schemas.js";
import { ApiError, type Connection, segment } from "./connection.js";
import { readEvents } from "./events.js";
import { type FileContent, FilesClient } from "./files.js";

export interface RunOptions {
  language?: Language;
  /** Files to put in /mnt/data first. */
  fileIds?: string[];
  timeoutSeconds?: number;
  /** A call that repeats this on its thread gets the first one's result, and does not run. */
  idempotencyKey?: string;
  /** Echoed in the step. */
  toolCallId?: string;
  /** Interrupts the cell. The call still resolves, with the outcome `interrupted`. */
  signal?: AbortSignal;
  /** Hears of logs and images as they appear. */
  onOutput?(output: Output): void;
}

export interface CellResult extends Execution {
  logs: string;
  /** The ids of the Files that hold the images it showed. */
  images: string[];
  step: ExecutionStep;
}

interface StepDelta {
  delta: { step_details: { tool_calls: { code_interpreter: { outputs?: (Output & { index: number })[] } }[] } };
}

/** One conversation's variables and /mnt/data. It comes into being with its first cell or file. */
export class Thread {
  readonly id: string;
  readonly #connection: Connection;
  readonly #path: string;

  constructor(connection: Connection, id: string) {
    this.id = id;
    this.#connection = connection;
    this.#path = `/threads/${segment(id)}`;
  }

  /** Runs a cell. An exception, a timeout or a crash in it is a result, which `outcome` and `logs` describe. */
  async run(code: string, options: RunOptions = {}): Promise<CellResult> {
    const { language, fileIds, timeoutSeconds, idempotencyKey, toolCallId, signal, onOutput } = options;
    signal?.throwIfAborted();
    const body: ExecutionRequest = {
      code,
      language,
      file_ids: fileIds,
      timeout_seconds: timeoutSeconds,
      tool_call_id: toolCallId,
      // Always: Node's fetch gives up on a reply that is silent for five minutes.
      stream: true,
    };
    const headers = idempotencyKey ? { "idempotency-key": idempotencyKey } : undefined;
    const response = await this.#connection.send("POST", `${this.#path}/executions`, { body, headers });
    // The reply begins with the cell, so only from here on is the thread's running cell this one.
    const interrupt = (): void => void this.interrupt().catch(() => {});
    if (signal?.aborted) interrupt();
    signal?.addEventListener("abort", interrupt);
    try {
      return await follow(response, onOutput);
    } finally {
      signal?.removeEventListener("abort", interrupt);
    }
  }

  /** Uploads a File and puts it in /mnt/data. If the name is taken, `path` has another. */
  async upload(name: string, content: FileContent): Promise<WorkspaceFile & { id: string }> {
    const files = new FilesClient(this.#connection);
    const { id, filename, bytes } = await files.upload(name, content);
    const present = await this.attach([id]).catch(async (error) => {
      await files.delete(id).catch(() => {});
      throw error;
    });
    return { id, bytes, path: present.find((file) => file.id === id)?.path ?? `/mnt/data/${filename}` };
  }

  /** Puts Files in /mnt/data, and returns all that is there. */
  async attach(fileIds: string[]): Promise<WorkspaceFile[]> {
    const body = { file_ids: fileIds };
    return (await this.#connection.json<{ data: WorkspaceFile[] }>("POST", `${this.#path}/files`, { body })).data;
  }

  async files(): Promise<WorkspaceFile[]> {
    return (await this.#connection.json<{ data: WorkspaceFile[] }>("GET", `${this.#path}/files`)).data;
  }

  /** Finds the Files behind the `sandbox:` links in a model's answer. */
  annotate(text: string): Promise<AnnotatedText> {
    return this.#connection.json("POST", `${this.#path}/annotate`, { body: { text } });
  }

  /** Its steps, oldest first. */
  async *steps(): AsyncGenerator<ExecutionStep> {
    const query = new URLSearchParams({ order: "asc", limit: "100" });
    for (;;) {
      const path = `${this.#path}/executions?${query}`;
      const page = await this.#connection.json<{ data: ExecutionStep[]; has_more: boolean; last_id: string }>(
        "GET",
        path,
      );
      yield* page.data;
      if (!page.has_more) return;
      query.set("after", page.last_id);
    }
  }

  sandbox(): Promise<SandboxObject> {
    return this.#connection.json("GET", `${this.#path}/sandbox`);
  }

  /** Stops the running cell. False when there is none. */
  async interrupt(): Promise<boolean> {
    return (await this.#connection.json<{ interrupted: boolean }>("POST", `${this.#path}/interrupt`)).interrupted;
  }

  /** Drops the variables and keeps the files. */
  async reset(): Promise<void> {
    await this.#connection.json("DELETE", `${this.#path}/sandbox`);
  }

  /** Removes the thread with its steps and generated files. */
  async delete(): Promise<void> {
    await this.#connection.json("DELETE", this.#path);
  }
}

async function follow(response: Response, onOutput: RunOptions["onOutput"]): Promise<CellResult> {
  let step: ExecutionStep | undefined;
  for await (const { event, data } of response.body ? readEvents(response.body) : []) {
    if (event === "error") throw new ApiError(500, JSON.parse(data));
    if (event === "thread.run.step.delta") {
      const [call] = (JSON.parse(data) as StepDelta).delta.step_details.tool_calls;
      for (const { index: _, ...output } of call?.code_interpreter.outputs ?? []) onOutput?.(output);
    } else if (event.startsWith("thread.run.step.")) step = JSON.parse(data);
  }
  if (!step?.execution) throw new ApiError(502, { message: "The reply ended before the cell did. It may have run." });
  const outputs = step.step_details.tool_calls.flatMap((call) => call.code_interpreter.outputs);
  return { ...step.execution, logs: logsOf(outputs), images: imagesOf(outputs), step };
}
