import { randomUUID } from "node:crypto";
import { expect, onTestFinished } from "vitest";
import { imagesOf, logsOf } from "../../src/interpreter/cells/step.js";
import type { ExecutionStep } from "../../src/protocols/executions/schemas.js";

// biome-ignore lint/suspicious/noExplicitAny: tests reach into replies freely
export type Json = any;

/** A step with the parts that tests look at brought to the top. */
export function summarize(step: ExecutionStep) {
  const outputs = step.step_details.tool_calls[0]?.code_interpreter.outputs ?? [];
  const execution = step.execution as NonNullable<ExecutionStep["execution"]>;
  return {
    ...execution,
    step,
    status: step.status,
    kinds: outputs.map(({ type }) => type),
    logs: logsOf(outputs),
    images: imagesOf(outputs),
    paths: execution.files.map(({ path }) => path).sort(),
  };
}

export function parseEvents(text: string): { event: string; data: Json }[] {
  return [...text.matchAll(/^event: (.*)\ndata: (.*)$/gm)].map(([, event = "", data = ""]) => ({
    event,
    data: data === "[DONE]" ? data : JSON.parse(data),
  }));
}

/** Plain HTTP against a running service. Paths are relative to /v1. */
export class Client {
  constructor(
    readonly url: string,
    readonly key: string,
  ) {}

  request(method: string, path: string, body?: unknown, headers: Record<string, string> = {}): Promise<Response> {
    const isRaw = body === undefined || body instanceof FormData || typeof body === "string";
    const type = body === undefined || body instanceof FormData ? {} : { "content-type": "application/json" };
    return fetch(`${this.url}/v1${path}`, {
      method,
      headers: { authorization: `Bearer ${this.key}`, ...type, ...headers },
      body: isRaw ? body : JSON.stringify(body),
    });
  }

  /** A request that must succeed. */
  async call(...args: Parameters<Client["request"]>): Promise<Json> {
    const response = await this.request(...args);
    const text = await response.text();
    expect(response.status, `${args[0]} ${args[1]}: ${text.slice(0, 300)}`).toBe(200);
    return JSON.parse(text);
  }

  /** A request that is expected to fail: its status with the error's fields. */
  async refusal(...args: Parameters<Client["request"]>): Promise<Json> {
    const response = await this.request(...args);
    return { status: response.status, ...((await response.json()) as Json).error };
  }

  async upload(name: string, content: string | Uint8Array): Promise<string> {
    const form = new FormData();
    form.set("purpose", "assistants");
    form.set("file", new Blob([content]), name);
    return (await this.call("POST", "/files", form)).id;
  }

  async download(id: string): Promise<Buffer> {
    const response = await this.request("GET", `/files/${id}/content`);
    expect(response.status).toBe(200);
    return Buffer.from(await response.arrayBuffer());
  }

  thread(id: string) {
    const path = `/threads/${id}`;
    return {
      id,
      path,
      run: async (code: string, options: object = {}, headers?: Record<string, string>) =>
        summarize(await this.call("POST", `${path}/executions`, { code, ...options }, headers)),
      annotate: (text: string) => this.call("POST", `${path}/annotate`, { text }),
      files: async () => (await this.call("GET", `${path}/files`)).data,
      steps: async () => (await this.call("GET", `${path}/executions?order=asc&limit=100`)).data,
      state: async () => ((await (await this.request("GET", `${path}/sandbox`)).json()) as Json).state,
    };
  }

  /** A thread that is deleted when the test ends. */
  newThread() {
    const thread = this.thread(`test-${randomUUID()}`);
    onTestFinished(async () => void (await this.request("DELETE", thread.path).catch(() => {})));
    return thread;
  }
}

export type Thread = ReturnType<Client["thread"]>;
