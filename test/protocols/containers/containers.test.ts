import OpenAI, { toFile } from "openai";
import { expect, onTestFinished, test } from "vitest";
import { GiB, MiB } from "../../../src/sizes.js";
import { isPng, LOAD, OVERRUN, REPORT, SALES, TOTALS } from "../../support/scenario.js";
import { serverForFile } from "../../support/server.js";

const server = serverForFile({ maxUpload: MiB });

function openai(apiKey = server.key): OpenAI {
  return new OpenAI({ baseURL: `${server.url}/v1`, apiKey, maxRetries: 0 });
}

async function newContainer(options: Partial<OpenAI.ContainerCreateParams> = {}) {
  const { containers } = openai();
  const container = await containers.create({ name: "test", ...options });
  const container_id = container.id;
  onTestFinished(() => containers.delete(container_id).catch(() => {}));
  return {
    ...container,
    run: server.client.thread(container_id).run,
    upload: async (name: string, text: string) =>
      containers.files.create(container_id, { file: await toFile(Buffer.from(text), name) }),
    list: async () => (await containers.files.list(container_id, { order: "asc" })).data,
    read: (id: string) => containers.files.content.retrieve(id, { container_id }),
    remove: (id: string) => containers.files.delete(id, { container_id }),
  };
}

/** Moves a container's past back, in place of waiting. */
async function age(id: string, seconds: number): Promise<void> {
  await server.service.store.write(async (db) => {
    const key = db.selectFrom("threads").select("key").where("id", "=", id);
    const containers = db.updateTable("containers").where("id", "=", id);
    await containers.set((eb) => ({ last_active_at: eb("last_active_at", "-", seconds) })).execute();
    const threads = db.updateTable("threads").where("id", "=", id);
    await threads.set((eb) => ({ touched_at: eb("touched_at", "-", seconds) })).execute();
    const steps = db.updateTable("steps").where("thread_key", "in", key);
    await steps.set((eb) => ({ finished_at: eb("finished_at", "-", seconds) })).execute();
  });
}

test("the openai package uploads a CSV to a container, and gets a chart and a file from the cells run on its id", async () => {
  const container = await newContainer();
  const sales = await container.upload("sales.csv", SALES);
  expect(sales).toMatchObject({ container_id: container.id, path: "/mnt/data/sales.csv", source: "user", bytes: 40 });
  await container.run(LOAD);
  expect((await container.run(REPORT)).logs).toBe("17\n");

  const [first, chart, totals] = await container.list();
  expect(first).toEqual(sales);
  expect(chart).toMatchObject({ path: `${chart?.id}.png`, source: "assistant" });
  expect(totals).toMatchObject({ id: expect.stringMatching(/^cfile_/), path: "/mnt/data/totals.csv" });
  expect(isPng(await (await container.read(chart?.id ?? "")).arrayBuffer())).toBe(true);
  expect(await (await container.read(totals?.id ?? "")).text()).toBe(TOTALS);

  expect((await container.run(OVERRUN, { timeout_seconds: 1 })).logs).toContain("timed out");
  await container.run("open('totals.csv', 'w').write('changed')");
  expect((await container.list()).map(({ id }) => id)).not.toContain(totals?.id);
  expect(await (await container.read(totals?.id ?? "")).text()).toBe(TOTALS);
});

test("a container gets the memory that it asks for, up to the operator's ceiling", async () => {
  const container = await newContainer({ memory_limit: "1g" });
  expect(container.memory_limit).toBe("1g");
  const { logs } = await container.run("import shutil\nshutil.disk_usage('/mnt/data').total");
  expect(Number(logs)).toBe(GiB / 2);
  expect((await server.client.call("GET", `/threads/${container.id}/sandbox`)).limits.memory_bytes).toBe(GiB);
  await expect(newContainer({ memory_limit: "4g" })).rejects.toMatchObject({ status: 400, param: "memory_limit" });
});

test("a File that was copied in keeps its id and bytes there when the File is deleted", async () => {
  const fileId = await server.client.upload("sales.csv", SALES);
  const container = await newContainer({ file_ids: [fileId] });
  const [before] = await container.list();
  await openai().files.delete(fileId);
  expect((await container.list()).map(({ id }) => id)).toEqual([before?.id]);
  expect(await (await container.read(before?.id ?? "")).text()).toBe(SALES);
});

test("a deleted file leaves the running sandbox, and one that code removed can be copied in again", async () => {
  const file_id = await server.client.upload("sales.csv", SALES);
  const container = await newContainer();
  const copy = () => openai().containers.files.create(container.id, { file_id });
  const exists = async () => (await container.run("import os\nos.path.exists('sales.csv')")).logs.trim();
  const { id } = await copy();
  expect(await exists()).toBe("True");
  await container.remove(id);
  expect(await exists()).toBe("False");
  await expect(container.read(id)).rejects.toMatchObject({ status: 404 });
  await copy();
  await container.run("os.remove('sales.csv')");
  expect((await copy()).path).toBe("/mnt/data/sales.csv");
  expect(await exists()).toBe("True");
  expect((await openai().files.retrieve(file_id)).id).toBe(file_id);
});

test("a form that holds only a file_id copies that File", async () => {
  const container = await newContainer();
  const form = new FormData();
  form.set("file_id", await server.client.upload("a.txt", "a"));
  expect((await server.client.call("POST", `/containers/${container.id}/files`, form)).path).toBe("/mnt/data/a.txt");
});

test("containers and their files are paged, and containers are found by name", async () => {
  const made = [await newContainer({ name: "paged" }), await newContainer({ name: "paged" }), await newContainer()];
  const found: string[] = [];
  for await (const { id } of openai().containers.list({ name: "paged", limit: 1 })) found.push(id);
  expect(found).toEqual([made[1]?.id, made[0]?.id]);

  const container = await newContainer();
  for (const name of ["b.txt", "a.txt", "b.txt"]) await container.upload(name, name);
  const paths: string[] = [];
  for await (const { path } of openai().containers.files.list(container.id, { limit: 2 })) paths.push(path);
  expect(paths).toEqual(["/mnt/data/b (2).txt", "/mnt/data/a.txt", "/mnt/data/b.txt"]);
});

test("use puts off a container's expiry, and once idle too long it loses its files and says so", async () => {
  const container = await newContainer({ expires_after: { anchor: "last_active_at", minutes: 10 } });
  await container.upload("only-here.txt", "text");
  for (const use of [
    () => container.list(),
    () => container.run("1"),
    () => openai().containers.retrieve(container.id),
  ]) {
    await age(container.id, 350);
    await use();
  }
  await age(container.id, 350);
  expect(await container.list()).toHaveLength(1);
  await age(container.id, 601);
  await expect.poll(async () => (await openai().containers.list({ limit: 1 })).data[0]?.status).toBe("expired");
  expect((await openai().containers.retrieve(container.id)).status).toBe("expired");
  await expect(container.list()).rejects.toThrow("Container is expired.");
  expect((await openai().files.list()).data.map(({ filename }) => filename)).not.toContain("only-here.txt");
});

test("a container does not expire under a cell that runs longer than its idle time", async () => {
  const container = await newContainer();
  const running = container.run(OVERRUN);
  await expect.poll(async () => (await server.client.thread(container.id).steps()).length).toBe(1);
  await age(container.id, 3600);
  expect((await openai().containers.retrieve(container.id)).status).toBe("running");
  await age(container.id, 3600);
  await server.client.call("POST", `/threads/${container.id}/interrupt`);
  await running;
  expect((await openai().containers.retrieve(container.id)).status).toBe("running");
});

test("a deleted container is gone with its thread, and another tenant never sees one", async () => {
  const container = await newContainer();
  const file = await container.upload("a.txt", "a");
  const other = openai((await server.clientOf("other")).key).containers;
  const own = await other.create({ name: "own" });
  const notFound = { status: 404 };
  await expect(other.retrieve(container.id)).rejects.toMatchObject(notFound);
  await expect(other.delete(container.id)).rejects.toMatchObject(notFound);
  await expect(other.files.list(container.id)).rejects.toMatchObject(notFound);
  await expect(other.files.content.retrieve(file.id, { container_id: own.id })).rejects.toMatchObject(notFound);
  expect((await other.list()).data).toEqual([own]);

  await openai().containers.delete(container.id);
  await expect(openai().containers.retrieve(container.id)).rejects.toMatchObject(notFound);
  expect(await server.client.refusal("GET", `/threads/${container.id}/files`)).toMatchObject(notFound);
});

test.each([
  [{ file_ids: ["file-unknown"] }, 404, "file_ids"],
  [{ network_policy: { type: "allowlist", allowed_domains: ["example.com"] } }, 400, "network_policy.type"],
  [{ skills: [{ type: "skill_reference", skill_id: "x" }] }, 400, "skills"],
  [{ expires_after: { anchor: "last_active_at", minutes: 0 } }, 400, "expires_after.minutes"],
])("a request with %j is refused by name, and leaves no container", async (fields, status, param) => {
  const refusal = await server.client.refusal("POST", "/containers", { name: "refused", ...fields });
  expect(refusal).toMatchObject({ status, param });
  expect((await openai().containers.list({ name: "refused" })).data).toEqual([]);
});

test("an upload past the limit, or a request with no file, adds nothing", async () => {
  const container = await newContainer();
  await expect(container.upload("large.txt", "x".repeat(MiB + 1))).rejects.toMatchObject({ status: 413 });
  await expect(openai().containers.files.create(container.id, {})).rejects.toMatchObject({ status: 400 });
  expect(await container.list()).toEqual([]);
});
