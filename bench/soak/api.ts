import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import type { ExecutionStep } from "../../src/protocols/executions/schemas.js";
import { codeOf, ENDINGS } from "./cells.js";
import type { PlannedCell } from "./plan.js";
import type { ServiceProcess } from "./service-process.js";

const RETRY_MS = 250;
const GIVE_UP_MS = 180_000;
/** Overloaded, unavailable and out of room: what the faults may cause. */
const PASSING_REFUSALS = [429, 503, 507];

/** The soak's client. Like a backend, it repeats a request under its idempotency key until it has the step. */
export class Api {
  readonly #service: ServiceProcess;
  repeats = 0;

  constructor(service: ServiceProcess) {
    this.#service = service;
  }

  #fetch(path: string, init: RequestInit = {}): Promise<Response> {
    const headers = {
      authorization: `Bearer ${this.#service.key}`,
      "content-type": "application/json",
      ...init.headers,
    };
    return fetch(this.#service.url + path, { signal: AbortSignal.timeout(GIVE_UP_MS), ...init, headers });
  }

  async text(path: string): Promise<string> {
    const response = await this.#fetch(path);
    assert.equal(response.status, 200, `GET ${path}`);
    return response.text();
  }

  async list<T extends object>(path: string): Promise<T[]> {
    const items: T[] = [];
    for (let next = path; ; ) {
      const page = JSON.parse(await this.text(next));
      items.push(...page.data);
      if (!page.has_more) return items;
      next = `${path}&after=${page.last_id}`;
    }
  }

  async run(thread: string, cell: PlannedCell): Promise<ExecutionStep> {
    const body = JSON.stringify({ code: codeOf(cell), timeout_seconds: ENDINGS[cell.kind].timeoutSeconds });
    const request = { method: "POST", body, headers: { "idempotency-key": `cell-${cell.number}` } };
    const post = (more?: RequestInit) =>
      this.#fetch(`/v1/threads/${thread}/executions`, { ...request, ...more })
        .then(async (response) => ({ status: response.status, text: await response.text() }))
        .catch(() => undefined);
    if (cell.kind === "disconnect") await post({ signal: AbortSignal.timeout(100) });
    for (const giveUp = Date.now() + GIVE_UP_MS; Date.now() < giveUp; await sleep(RETRY_MS)) {
      const answer = await post();
      if (answer?.status === 200) return JSON.parse(answer.text);
      assert(!answer || PASSING_REFUSALS.includes(answer.status), `${answer?.status}: ${answer?.text}`);
      this.repeats++;
    }
    throw new Error("the service gave no step");
  }

  async metric(name: string): Promise<number> {
    return Number(new RegExp(`^${name} (\\S+)`, "m").exec(await this.text("/metrics"))?.[1]);
  }
}
