// Clients that keep sending cells, and afterwards hold the service to all that it told them.
import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished } from "vitest";
import { Client, type Json, summarize } from "../support/client.js";
import { KEY } from "../support/server.js";

const PAUSE_MS = 250;
/** A request to a frozen replica or a lost node is never answered. */
const PATIENCE_MS = 10_000;

type Step = ReturnType<typeof summarize>;

/** Each cell leaves a variable, a file and a line, and prints the variables that it finds. */
function cellOf(number: number): string {
  return `# ${number}
import time
v${number} = ${number}
with open("runs.txt", "a") as file: file.write("${number} ")
with open("${number}.txt", "w") as file: file.write("cell ${number}")
del file; time.sleep(0.1)
print("found:", *[name for name in dir() if name[0] == "v"])`;
}

/** Makes a new connection for each request, so that the load balancer spreads them. */
export class SpreadClient extends Client {
  override request(...[method, path, body, headers]: Parameters<Client["request"]>): Promise<Response> {
    return super.request(method, path, body, { connection: "close", ...headers });
  }
}

class Conversation {
  readonly id = `load-${randomUUID()}`;
  /** What was answered with a 200, by the cell's number. */
  readonly steps: Step[] = [];
  /** Each other answer. */
  readonly refusals: { status: number | "no answer"; text: string }[] = [];

  constructor(readonly url: string) {}

  get completed(): number {
    return this.steps.filter(({ status }) => status === "completed").length;
  }

  /** A cell that is refused is sent again, under the same key. */
  async send(url = this.url): Promise<void> {
    const number = this.steps.length;
    const headers = { authorization: `Bearer ${KEY}`, "content-type": "application/json", connection: "close" };
    const { status, text } = await fetch(`${url}/v1/threads/${this.id}/executions`, {
      method: "POST",
      headers: { ...headers, "idempotency-key": `cell-${number}` },
      body: JSON.stringify({ code: cellOf(number) }),
      signal: AbortSignal.timeout(PATIENCE_MS),
    })
      .then(async (response) => ({ status: response.status, text: await response.text() }))
      .catch((error) => ({
        status: "no answer" as const,
        text: error.name === "TimeoutError" ? "timeout" : String(error.cause),
      }));
    if (status === 200) this.steps.push(summarize(JSON.parse(text)));
    else this.refusals.push({ status, text });
  }

  async #storedSteps(client: Client): Promise<Json[]> {
    const steps: Json[] = [];
    for (let page: Json = { has_more: true }; page.has_more; steps.push(...page.data)) {
      const after = page.last_id ? `&after=${page.last_id}` : "";
      page = await client.call("GET", `/threads/${this.id}/executions?order=asc&limit=100${after}`);
    }
    return steps;
  }

  async check(): Promise<void> {
    const client = new SpreadClient(this.url, KEY);
    // One step a cell, each as it was answered.
    expect(await this.#storedSteps(client)).toEqual(this.steps.map(({ step }) => step));
    const expected = new Set<string>();
    const completed: number[] = [];
    for (const [number, step] of this.steps.entries()) {
      for (const name of step.lost_variables) expected.delete(name);
      if (step.status !== "completed") continue;
      expected.add(`v${number}`);
      completed.push(number);
      const found = /^found: (.*)/m.exec(step.logs)?.[1]?.split(" ") ?? [];
      expect(
        [...expected].filter((name) => !found.includes(name)),
        `lost with no word before cell ${number}`,
      ).toEqual([]);
      const file = step.files.find(({ path }) => path === `/mnt/data/${number}.txt`);
      expect(String(await client.download(file?.id ?? "none"))).toBe(`cell ${number}`);
    }
    const runs = this.steps.at(-1)?.files.find(({ path }) => path === "/mnt/data/runs.txt");
    const ran = String(await client.download(runs?.id ?? "none"))
      .trim()
      .split(" ")
      .map(Number);
    expect(ran, "each cell ran once, in order").toEqual([...new Set(ran)].sort((a, b) => a - b));
    expect(ran).toEqual(expect.arrayContaining(completed));
  }
}

/** Begins a conversation at each of `replicas`, so that each holds one, and goes on through the load balancer. */
export async function startLoad(url: string, replicas: { url: string }[]) {
  const conversations = replicas.map(() => new Conversation(url));
  let isOver = false;
  const talking = conversations.map(async (conversation, index) => {
    for (; !isOver; await sleep(PAUSE_MS)) {
      await conversation.send(conversation.steps.length === 0 ? replicas[index]?.url : url);
    }
  });
  onTestFinished(async () => {
    isOver = true;
    await Promise.all(talking);
    await Promise.all(
      conversations.map(({ id }) => new SpreadClient(url, KEY).request("DELETE", `/threads/${id}`).catch(() => {})),
    );
  });

  /** Waits until every thread has completed more cells. Two, since one may have ended before the call. */
  async function expectProgress(seconds: number): Promise<void> {
    const began = performance.now();
    const goals = conversations.map(({ completed }) => completed + 2);
    const stuck = () =>
      conversations.flatMap(({ completed, refusals }, index) =>
        completed < (goals[index] ?? 0) ? [refusals.at(-1) ?? "slow"] : [],
      );
    await expect.poll(stuck, { timeout: seconds * 1000 }).toEqual([]);
    console.info(
      `Every thread went on within ${((performance.now() - began) / 1000).toFixed(1)} of ${seconds} seconds.`,
    );
  }

  /** Ends the load, checks every thread, and returns all that was answered. */
  async function finish() {
    isOver = true;
    await Promise.all(talking);
    for (const conversation of conversations) {
      // Its last cell may be unanswered, or have failed.
      const goal = conversation.completed + 1;
      await expect.poll(() => conversation.send().then(() => conversation.completed)).toBe(goal);
      await conversation.check();
    }
    const refusals = conversations.flatMap(({ refusals }) => refusals);
    expect(refusals.filter(({ status }) => status !== 503 && status !== "no answer")).toEqual([]);
    const steps = conversations.flatMap(({ steps }) => steps);
    return { steps, refusals, lost: steps.flatMap(({ lost_variables }) => lost_variables) };
  }

  await expectProgress(120);
  return { expectProgress, finish };
}
