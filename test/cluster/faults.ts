import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { Client } from "../support/client.js";
import { KEY } from "../support/server.js";
import type { Deployment } from "./deployment.js";
import { startLoad } from "./load.js";

export const LONG = { timeout: 600_000 };

/** The faults that need no cluster. `deployment` has its fields once the tests begin. */
export function faultScenarios(deployment: Deployment): void {
  const load = async () => startLoad(deployment.url, await deployment.replicas());

  test("a rolling restart under load loses no step and no variable", LONG, async () => {
    const { expectProgress, finish } = await load();
    await deployment.restart();
    await expectProgress(deployment.recoverySeconds);
    const { steps, refusals, lost } = await finish();
    expect(steps.filter(({ status }) => status !== "completed")).toEqual([]);
    expect(lost).toEqual([]);
    expect(steps.filter(({ variables }) => variables === "restored").length).toBeGreaterThanOrEqual(2);
    // A client that retries only a 503 would have been served too. A slow machine may outlast our patience.
    expect(refusals.filter(({ status, text }) => status !== 503 && text !== "timeout")).toEqual([]);
  });

  test("after kill -9 of a replica its thread goes on, and is told which variables it lost", LONG, async () => {
    const { expectProgress, finish } = await load();
    await (await deployment.replicas())[0].kill();
    await expectProgress(deployment.recoverySeconds);
    // The other replica's thread kept its own.
    expect((await finish()).lost.filter((name) => name === "v0")).toHaveLength(1);
  });

  test("a restart of PostgreSQL under load loses nothing that was acknowledged", LONG, async () => {
    const { expectProgress, finish } = await load();
    await deployment.postgres.stop();
    await sleep(deployment.outageSeconds.postgres * 1000);
    await deployment.postgres.start();
    await expectProgress(deployment.recoverySeconds);
    await finish();
  });

  test("a time without S3 under load loses nothing, not even a variable", LONG, async () => {
    const { expectProgress, finish } = await load();
    await deployment.s3.stop();
    await sleep(deployment.outageSeconds.s3 * 1000);
    await deployment.s3.start();
    await expectProgress(deployment.recoverySeconds);
    const { refusals, lost } = await finish();
    expect(refusals).toContainEqual(expect.objectContaining({ status: 503 }));
    expect(lost).toEqual([]);
  });

  test("a replica that was frozen past its lease writes nothing", LONG, async () => {
    const [frozen, other] = await deployment.replicas();
    const id = `frozen-${randomUUID()}`;
    const client = new Client(other.url, KEY);
    const thread = client.thread(id);
    await new Client(frozen.url, KEY).thread(id).run("x = 'old'; open('a.txt', 'w').write('before')");
    const code =
      "import time; time.sleep(5); x = 'late'; open('a.txt', 'w').write('late'); open('late.txt', 'w').close()";
    const late = new Client(frozen.url, KEY)
      .request("POST", `${thread.path}/executions`, { code })
      .then((answer) => answer.text(), String);
    await expect.poll(async () => (await thread.steps()).length).toBe(2);
    const thaw = await frozen.freeze();
    const stored = async () => ({ steps: await thread.steps(), files: await thread.files() });
    let before: Awaited<ReturnType<typeof stored>>;
    try {
      const cell = { code: "x = 'new'; open('a.txt', 'a').write(' and after')" };
      const send = async () =>
        (await client.request("POST", `${thread.path}/executions`, cell, { "idempotency-key": "new" })).status;
      await expect.poll(send, { timeout: 120_000 }).toBe(200);
      before = await stored();
    } finally {
      await thaw();
    }
    expect(before.steps.map(({ status }: { status: string }) => status)).toEqual(["completed", "failed", "completed"]);
    expect(before.steps[2].execution).toMatchObject({ variables: "lost", lost_variables: ["x"] });
    expect(await late).not.toContain('"completed"');
    const replicas = await deployment.replicas();
    expect(await stored()).toEqual(before);
    for (const { url } of replicas) {
      const { logs } = await new Client(url, KEY).thread(id).run("import os; x, os.listdir(), open('a.txt').read()");
      expect(logs).toBe("('new', ['a.txt'], 'before and after')");
    }
    await client.call("DELETE", thread.path);
  });
}
