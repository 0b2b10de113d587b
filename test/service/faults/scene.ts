import { expect, onTestFinished } from "vitest";
import { type ServiceCommand, ServiceProcess } from "../../../bench/soak/service-process.js";
import { Client, type Json, summarize } from "../../support/client.js";
import { temporaryFolder } from "../../support/folders.js";

export async function serviceForTest(command: ServiceCommand): Promise<ServiceProcess> {
  const service = new ServiceProcess(command);
  onTestFinished(() => service.stop());
  await service.start();
  return service;
}

/** A service that is started again has another port. */
export function clientOf({ url, key }: ServiceProcess): Client {
  return new Client(url, key);
}

/** Resolves once the cell is running. `rest` is what the stream brings until it ends or breaks. */
export async function startLongCell(client: Client, thread: string, code: string): Promise<{ rest: Promise<string> }> {
  const body = {
    code: `${code}\nprint("under", "way")\nimport time; time.sleep(150)`,
    timeout_seconds: 160,
    stream: true,
  };
  const response = await client.request("POST", `/threads/${thread}/executions`, body);
  let text = "";
  const sink = new WritableStream({
    write(piece) {
      text += piece;
    },
  });
  const reading = response.body?.pipeThrough(new TextDecoderStream()).pipeTo(sink);
  const rest = Promise.allSettled([reading]).then(() => text);
  await expect.poll(() => text).toContain("under way");
  return { rest };
}

const THREADS = ["saved", "frozen", "mid-cell", "idle"];

/** Lets `fault` strike a service that has a thread in every state, and checks all that must be true afterwards. */
export async function expectToSurvive(
  command: Omit<ServiceCommand, "flags">,
  fault: (service: ServiceProcess) => Promise<void>,
): Promise<void> {
  const flags = ["--data-dir", temporaryFolder(), "--pool", "0", "--max-sandboxes", "3"];
  const service = await serviceForTest({ ...command, flags });
  let client = clientOf(service);
  const upload = await client.upload("given.txt", "given");
  const acknowledged = new Map<string, Json>();
  // The fourth thread takes the first one's sandbox.
  for (const id of THREADS) {
    const cell = await client
      .thread(id)
      .run(`mark = "${id}"\nopen("made.txt", "w").write(mark)`, { file_ids: [upload] });
    acknowledged.set(id, cell.step);
  }
  const states = async () => (await service.containers()).map(({ State }) => State);
  await expect.poll(states).toEqual(["paused", "paused", "paused"]);
  const { rest } = await startLongCell(client, "mid-cell", `open("made.txt", "w").write("never acknowledged")`);
  await client.thread("idle").run("mark");
  const before = (await service.containers()).map(({ Id }) => Id);

  await fault(service);

  client = clientOf(service);
  expect(await rest).not.toContain("thread.run.step.completed");
  await expect.poll(async () => (await client.thread("mid-cell").steps())[1].status).toBe("failed");
  const failed = summarize((await client.thread("mid-cell").steps())[1]);
  expect(failed).toMatchObject({ variables: "lost", files: [], step: { last_error: { code: "server_error" } } });
  await expect.poll(async () => (await service.containers()).filter(({ Id }) => before.includes(Id))).toEqual([]);
  for (const [id, step] of acknowledged) {
    const thread = client.thread(id);
    expect((await thread.steps())[0]).toEqual(step);
    expect(String(await client.download(step.execution.files[0].id))).toBe(id);
    const next = await thread.run(`print(globals().get("mark"), open("made.txt").read(), open("given.txt").read())`);
    expect(next, id).toMatchObject(
      id === "saved"
        ? { outcome: "ok", variables: "restored", logs: "saved saved given\n" }
        : { outcome: "ok", variables: "lost", lost_variables: expect.arrayContaining(["mark"]) },
    );
    if (id !== "saved") expect(next.logs).toMatch(new RegExp(`variables were lost.*\\nNone ${id} given\\n$`));
  }
  await service.stop();
  expect(await service.containers()).toEqual([]);
}

export async function expectOutage(service: ServiceProcess): Promise<void> {
  expect((await fetch(`${service.url}/healthz`)).status).toBe(503);
  const refusal = await clientOf(service).refusal("POST", "/threads/saved/executions", {
    code: "mark = 'overwritten'",
  });
  expect(refusal).toMatchObject({ status: 503, code: "unavailable" });
}
