import { randomBytes } from "node:crypto";
import { expect, test } from "vitest";
import { KiB, MiB } from "../../src/sizes.js";
import { libraryOf } from "../retrieval/library.js";
import type { Client, Json } from "../support/client.js";
import { blobsIn, temporaryFolder } from "../support/folders.js";
import { modelForFile } from "../support/model.js";
import { type Server, serverForTest } from "../support/server.js";

const model = modelForFile();
const SMALL = { maxTenantStorage: MiB, maxSandboxes: 1 };
const REFUSED = { status: 413, code: "quota_exceeded" };
const write = (name: string, bytes: number) => `import os\nopen('${name}', 'wb').write(os.urandom(${bytes}))\n`;

/** With one sandbox, another tenant's cell pushes every thread out. */
async function evictAll(server: Server): Promise<void> {
  await (await server.clientOf("other")).thread("pusher").run("1");
}

async function held({ service }: Server): Promise<number> {
  return MiB - (await service.quota.roomFor("default"));
}

function formWith(bytes: Uint8Array): FormData {
  const form = new FormData();
  form.set("purpose", "assistants");
  form.set("file", new Blob([bytes]), "data.bin");
  return form;
}

test("what fits is stored, the rest is named, and named again when it goes with the sandbox", async () => {
  const server = await serverForTest(SMALL);
  const thread = server.client.thread("work");
  const cell = await thread.run(write("big.bin", 2_000_000) + write("small.bin", 2));
  expect(cell).toMatchObject({ status: "completed", outcome: "ok", paths: ["/mnt/data/small.bin"] });
  expect(cell.logs).toMatch(/\[These files were not stored.*--max-tenant-storage.*"\/mnt\/data\/big.bin"/);
  expect(await thread.run("os.path.getsize('big.bin')")).toMatchObject({ status: "completed", logs: "2000000" });
  expect((await thread.annotate("sandbox:/mnt/data/big.bin")).unresolved).toHaveLength(1);

  await evictAll(server);
  const later = await thread.run("os.listdir()");
  expect(later.logs).toMatch(/^\[These files are gone.*big.bin"\.\]\s+\['small.bin'\]$/);
  await evictAll(server);
  expect((await thread.run("os.listdir()")).logs).toBe("['small.bin']");
});

test("a file that outgrows the quota is not passed off as its earlier version", async () => {
  const server = await serverForTest(SMALL);
  const thread = server.client.thread("work");
  await thread.run(write("log.bin", 5));
  expect((await thread.run(write("log.bin", 2 * MiB))).logs).toContain("were not stored");
  expect(await thread.files()).toEqual([]);
  expect((await thread.annotate("sandbox:/mnt/data/log.bin")).annotations).toEqual([]);
  await evictAll(server);
  expect((await thread.run("os.path.getsize('log.bin')")).logs).toMatch(/back at an earlier version.*log.bin.*\s5$/s);
  expect(await thread.files()).toMatchObject([{ bytes: 5 }]);
});

test("an unstored file is stored once there is room, and one that a cell deletes is not missed", async () => {
  const server = await serverForTest(SMALL);
  const { client } = server;
  const ballast = await client.upload("ballast", randomBytes(900 * KiB));
  const thread = client.thread("work");
  expect((await thread.run(write("kept.bin", 400 * KiB) + write("dropped.bin", 400 * KiB))).paths).toEqual([]);
  await thread.run("os.remove('dropped.bin')");
  await client.call("DELETE", `/files/${ballast}`);
  expect((await thread.run("1")).files).toMatchObject([{ path: "/mnt/data/kept.bin", bytes: 400 * KiB }]);
  await evictAll(server);
  expect((await thread.run("os.listdir()")).logs).toBe("['kept.bin']");
});

test.each([
  { count: 600, bytes: 2000 },
  { count: 1000, bytes: 1 },
])("after $count files of $bytes bytes have filled the quota, the next cell runs", async ({ count, bytes }) => {
  const server = await serverForTest(SMALL);
  const thread = server.client.thread("work");
  const cell = await thread.run(`for n in range(${count}): open(f'{n:0240}', 'w').write('x' * ${bytes})`);
  expect(cell.logs).toContain(`and ${count - cell.paths.length - 30} more`);
  expect(Math.abs((await held(server)) - MiB)).toBeLessThan(48 * KiB);
  expect((await thread.run("1 + 1")).logs).toMatch(/^2\b/);
});

test.each([
  { hint: "named", stdout: "[('in.csv', 2000000), ('out.csv', 2000000)]", stderr: /^$/ },
  { hint: undefined, stdout: "[('in.csv', 3)]", stderr: /are gone.*out.csv.*\n.*back at an earlier version.*in.csv/ },
])("LibreChat's next call (hint: $hint) finds unstored files, or is told", async ({ hint, stdout, stderr }) => {
  const { url, key } = await serverForTest(SMALL);
  const post = async (path: string, body: FormData | string): Promise<Json> =>
    (await fetch(`${url}/librechat${path}`, { method: "POST", headers: { "x-api-key": key }, body })).json();
  const upload = await post("/upload", formWith(Buffer.from("old")));
  const files = [{ id: upload.files[0].fileId, session_id: upload.session_id, name: "in.csv" }];
  const exec = (code: string) => post("/exec", JSON.stringify({ lang: "py", code, files, runtime_session_hint: hint }));
  expect(await exec(write("in.csv", 2_000_000) + write("out.csv", 2_000_000))).toMatchObject({
    stdout: expect.stringContaining("were not stored"),
    deleted_files: [],
  });
  expect(await exec("import os\nsorted((name, os.path.getsize(name)) for name in os.listdir())")).toMatchObject({
    stdout,
    stderr: expect.stringMatching(stderr),
  });
});

test("an image that does not fit is named, and its cell completes", async () => {
  const { client } = await serverForTest(SMALL);
  const noise = "import os\nfrom PIL import Image\nImage.frombytes('RGB', (800, 800), os.urandom(1920000))";
  const cell = await client.thread("work").run(noise);
  expect(cell).toMatchObject({
    status: "completed",
    truncated: true,
    logs: expect.stringContaining("An image was left out"),
  });
});

test("a document whose text does not fit fails with the reason, which is no fault of the service", async () => {
  const server = await serverForTest(SMALL);
  const library = await libraryOf(server.client, { "long.txt": "word ".repeat(150_000) });
  expect((await library.entry("long.txt")).last_error?.message).toContain("--max-tenant-storage");
  expect(server.log.filter(({ msg }) => msg === "fault")).toEqual([]);
});

test("saved variables count, and those that do not fit are named", async () => {
  const server = await serverForTest(SMALL);
  const thread = server.client.thread("work");
  await thread.run("import os\nsmall, medium, large = 7, os.urandom(300_000), os.urandom(2_000_000)");
  await evictAll(server);
  expect(await held(server)).toBeGreaterThan(300_000);
  expect(await thread.run("small, len(medium)")).toMatchObject({
    lost_variables: ["large"],
    logs: expect.stringMatching(/\(7, 300000\)$/),
  });
  expect(await held(server)).toBeLessThan(20_000);
});

test("threads that are saved together near the quota each keep what fits", async () => {
  const options = { dataDir: temporaryFolder(), maxTenantStorage: MiB };
  const before = await serverForTest(options);
  for (const id of ["a", "b"]) await before.client.thread(id).run("import os\nsmall, large = 7, os.urandom(600_000)");
  await before.close();
  const { client } = await serverForTest(options);
  const cells = await Promise.all(["a", "b"].map((id) => client.thread(id).run("small")));
  expect(cells.map(({ logs }) => logs.at(-1))).toEqual(["7", "7"]);
  expect(cells.flatMap(({ lost_variables }) => lost_variables)).toEqual(["large"]);
});

test("a batch's members and LibreChat's names count, until they are deleted", async () => {
  const server = await serverForTest(SMALL);
  const { client, url, key } = server;
  const file_ids = await Promise.all([..."abcdefgh"].map((name) => client.upload(`${name}.txt`, name)));
  const store = `/vector_stores/${(await client.call("POST", "/vector_stores", { file_ids })).id}`;
  const indexed = async () => {
    await expect.poll(async () => (await client.call("GET", store)).status).toBe("completed");
    // The thread in which the files were read counts too, and is deleted a moment later.
    await expect.poll(() => server.service.store.db.selectFrom("threads").select("id").execute()).toEqual([]);
  };
  await indexed();
  const unbatched = await held(server);
  await client.call("POST", `${store}/file_batches`, { file_ids });
  await indexed();
  expect((await held(server)) - unbatched).toBe(9 * 256);
  await client.call("DELETE", store);
  for (const id of file_ids) await client.call("DELETE", `/files/${id}`);

  const body = formWith(new Uint8Array());
  await fetch(`${url}/librechat/upload`, { method: "POST", headers: { "x-api-key": key }, body });
  expect(await held(server)).toBe(2 * (256 + "data.bin".length));
  await client.call("DELETE", `/files/${(await client.call("GET", "/files")).data[0].id}`);
  expect(await held(server)).toBe(0);
});

test("threads' copies of a deleted File count, once", async () => {
  const server = await serverForTest(SMALL);
  const { client } = server;
  const id = await client.upload("data.bin", randomBytes(600 * KiB));
  for (const thread of ["a", "b"]) await client.call("POST", `/threads/${thread}/files`, { file_ids: [id] });
  await client.call("DELETE", `/files/${id}`);
  expect(await held(server)).toBeLessThan(610 * KiB);
  for (const thread of ["a", "b"]) {
    expect(await client.refusal("POST", "/files", formWith(randomBytes(600 * KiB)))).toMatchObject(REFUSED);
    await client.call("DELETE", `/threads/${thread}`);
  }
  expect([await held(server), blobsIn(server.dataDir)]).toEqual([0, []]);
});

test("cells that end together do not each count on the same room", async () => {
  const server = await serverForTest({ maxTenantStorage: MiB });
  const threads = ["a", "b", "c"].map((id) => server.client.thread(id));
  await Promise.all(threads.map((thread) => thread.run("1")));
  const cells = await Promise.all(threads.map((thread) => thread.run(write("x.bin", 600 * KiB))));
  expect(cells.flatMap(({ paths }) => paths)).toHaveLength(1);
});

/** One of each thing that a tenant can hold. Returns the paths that read and delete them. */
async function holdOneOfEach(client: Client) {
  const text = "x".repeat(100 * KiB);
  const file = await client.upload("notes.txt", "The kettle has a warranty.");
  const store = await libraryOf(client, { "kettle.txt": text.replaceAll("xxxxx", "word ") });
  const [{ id: document }] = (await client.call("GET", `/vector_stores/${store.id}/files`)).data;
  const assistant = await client.call("POST", "/assistants", { model: "m", instructions: text, file_ids: [file] });
  const thread = await client.call("POST", "/threads", {
    messages: [{ role: "user", content: text, file_ids: [file] }],
  });
  await client.thread(thread.id).run(`${write("out.bin", 10)}print('y' * 100_000)`);
  const run = await client.call("POST", `/threads/${thread.id}/runs`, { assistant_id: assistant.id });
  await expect
    .poll(async () => (await client.call("GET", `/threads/${thread.id}/runs/${run.id}`)).status)
    .toBe("completed");
  const container = await client.call("POST", "/containers", { name: "c", file_ids: [file] });
  const response = await client.call("POST", "/responses", { model: "m", input: text });
  const items = ["msg_1", "msg_2"].map((id) => ({ id, role: "user", content: text }));
  const conversation = await client.call("POST", "/conversations", { items });
  return {
    file: `/files/${file}`,
    store: `/vector_stores/${store.id}`,
    document: `/files/${document}`,
    assistant: `/assistants/${assistant.id}`,
    thread: `/threads/${thread.id}`,
    container: `/containers/${container.id}`,
    response: `/responses/${response.id}`,
    item: `/conversations/${conversation.id}/items/msg_1`,
    conversation: `/conversations/${conversation.id}`,
  };
}

test("a tenant past its quota can add nothing, can read and delete, and then holds nothing", async () => {
  const options = { dataDir: temporaryFolder(), modelUrl: model.url };
  model.script({ text: "One." }, { text: "Two." });
  const before = await serverForTest({ ...options, maxTenantStorage: 2 * MiB });
  const paths = await holdOneOfEach(before.client);
  expect(2 * MiB - (await before.service.quota.roomFor("default"))).toBeGreaterThan(900 * KiB);
  await before.close();

  const server = await serverForTest({ ...options, maxTenantStorage: KiB });
  const { client } = server;
  const idOf = (path: string) => path.split("/").at(-1);
  const additions: [string, Json][] = [
    ["/files", formWith(new Uint8Array())],
    ["/assistants", { model: "m" }],
    [paths.assistant, { description: "longer than before" }],
    ["/threads", {}],
    [`${paths.thread}/messages`, { role: "user", content: "More." }],
    [`${paths.thread}/runs`, { assistant_id: idOf(paths.assistant) }],
    [`${paths.thread}/executions`, { code: "1" }],
    ["/threads/new/files", { file_ids: [idOf(paths.file)] }],
    ["/vector_stores", {}],
    [`${paths.store}/files`, { file_id: idOf(paths.file) }],
    [`${paths.store}/file_batches`, { file_ids: [idOf(paths.file)] }],
    ["/containers", { name: "d" }],
    ["/responses", { model: "m", input: "More." }],
    ["/responses", { model: "m", input: "More.", conversation: idOf(paths.conversation), store: false }],
    ["/conversations", {}],
    [paths.conversation, { metadata: { more: "than before" } }],
    [`${paths.conversation}/items`, { items: [{ role: "user", content: "More." }] }],
  ];
  for (const [path, body] of additions) expect(await client.refusal("POST", path, body), path).toMatchObject(REFUSED);
  expect((await client.call("POST", `${paths.store}/search`, { query: "word" })).data).not.toEqual([]);
  for (const path of Object.values(paths)) {
    await client.call("GET", path);
    await client.call("DELETE", path);
  }
  expect(await server.service.quota.roomFor("default")).toBe(KiB);
});

test.each([true, false])("with store %s, input that a conversation has no room for is refused", async (store) => {
  const server = await serverForTest({ ...SMALL, modelUrl: model.url, modelContext: 1_000_000 });
  const { id: conversation } = await server.client.call("POST", "/conversations", {});
  model.script();
  const body = { model: "m", conversation, store, input: "x".repeat((store ? 700 : 1400) * KiB) };
  expect(await server.client.refusal("POST", "/responses", body)).toMatchObject(REFUSED);
  expect([model.requests, await held(server)]).toEqual([[], expect.toSatisfy((bytes) => bytes < KiB)]);
});
