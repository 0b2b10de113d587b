import { sql } from "kysely";
import { expect, test } from "vitest";
import { libraryOf, sdkOf } from "../../retrieval/library.js";
import { serverForFile } from "../../support/server.js";

const server = serverForFile();
const counts = (given: object) => ({ in_progress: 0, completed: 0, failed: 0, cancelled: 0, ...given });

async function indexedRows(word: string): Promise<number> {
  const query = server.service.store.hasOneWriter
    ? sql`SELECT rowid FROM passage_words WHERE passage_words MATCH ${word}`
    : sql`SELECT seq FROM passage_stems WHERE ${word} = ANY(list_stems(stems))`;
  return (await query.execute(server.service.store.db)).rows.length;
}

test("a store is created, changed, listed a page at a time and deleted", async () => {
  const { vectorStores } = sdkOf(await server.clientOf("paging"));
  const expires_after = { anchor: "last_active_at", days: 2 } as const;
  const store = await vectorStores.create({ name: "a", description: "d", metadata: { k: "v" }, expires_after });
  expect(store).toMatchObject({ name: "a", status: "completed", expires_after, file_counts: counts({ total: 0 }) });
  expect(store.expires_at).toBe(Number(store.last_active_at) + 2 * 86_400);
  expect(await vectorStores.update(store.id, { name: "b" })).toMatchObject({
    name: "b",
    metadata: { k: "v" },
    expires_after,
  });
  const cleared = await vectorStores.update(store.id, { expires_after: null, metadata: null });
  expect([cleared.name, cleared.metadata, cleared.expires_at]).toEqual(["b", {}, null]);

  for (const name of ["c", "d"]) await vectorStores.create({ name });
  const names: string[] = [];
  for await (const { name } of vectorStores.list({ limit: 2 })) names.push(name);
  expect(names).toEqual(["d", "c", "b"]);
  expect(await vectorStores.delete(store.id)).toEqual({ id: store.id, object: "vector_store.deleted", deleted: true });
  await expect(vectorStores.retrieve(store.id)).rejects.toMatchObject({ status: 404 });
});

test("a store made from files is in progress until they are read, and tells clients how soon to ask again", async () => {
  const { vectorStores } = sdkOf(server);
  const file = await server.client.upload("a.txt", "hello");
  const { id, status } = await vectorStores.create({ file_ids: [file, file] });
  expect(status).toBe("in_progress");
  const { response } = await vectorStores.files.retrieve(file, { vector_store_id: id }).withResponse();
  expect(response.headers.get("openai-poll-after-ms")).toBe("200");
  expect(await vectorStores.files.poll(id, file)).toMatchObject({ status: "completed", usage_bytes: 5 });
  const done = { status: "completed", usage_bytes: 5, file_counts: counts({ completed: 1, total: 1 }) };
  expect(await vectorStores.retrieve(id)).toMatchObject(done);
});

test("a batch counts and lists its own files, each with its own settings", async () => {
  const { fileBatches, files } = sdkOf(server).vectorStores;
  const library = await libraryOf(server.client, { "earlier.txt": "earlier" });
  const [good, bad] = [await server.client.upload("good.txt", "good"), await server.client.upload("bad.txt", "")];
  const batch = await fileBatches.createAndPoll(library.id, {
    files: [{ file_id: good, attributes: { n: 1 } }, { file_id: bad }],
  });
  expect(batch).toMatchObject({ status: "completed", file_counts: counts({ completed: 1, failed: 1, total: 2 }) });
  const listed = await fileBatches.listFiles(batch.id, { ...library.inStore, filter: "completed" });
  expect(listed.data).toMatchObject([{ id: good, attributes: { n: 1 } }]);
  expect((await files.list(library.id, { filter: "failed" })).data).toMatchObject([{ id: bad }]);
  expect((await files.list(library.id)).data).toHaveLength(3);
  expect((await fileBatches.cancel(batch.id, library.inStore)).status).toBe("completed");
  expect((await fileBatches.createAndPoll(library.id, { file_ids: [bad] })).status).toBe("failed");
  const content = await server.client.refusal("GET", `/vector_stores/${library.id}/files/${bad}/content`);
  expect(content).toMatchObject({ status: 400, message: expect.stringContaining("'failed'") });
});

test("adding a file again changes nothing, unless it is to be cut another way", async () => {
  const { files } = sdkOf(server).vectorStores;
  const library = await libraryOf(server.client, { "a.txt": "apple ".repeat(400) }, { attributes: { n: 1 } });
  const file_id = library.idOf("a.txt");
  expect(await files.create(library.id, { file_id })).toMatchObject({ status: "completed", attributes: { n: 1 } });
  expect(await library.find("apple")).toHaveLength(1);
  const chunking_strategy = {
    type: "static",
    static: { max_chunk_size_tokens: 100, chunk_overlap_tokens: 0 },
  } as const;
  expect(await files.createAndPoll(library.id, { file_id, chunking_strategy })).toMatchObject({ chunking_strategy });
  expect(await library.find("apple")).toHaveLength(7);
});

test("removing a file, deleting its File or deleting the store erases its text from the index", async () => {
  const openai = sdkOf(server);
  const library = await libraryOf(server.client, { a: "quokka", b: "quokka", c: "quokka" });
  await openai.vectorStores.files.delete(library.idOf("a"), library.inStore);
  await openai.files.delete(library.idOf("b"));
  expect(await library.find("quokka")).toEqual(["c"]);
  await expect.poll(() => indexedRows("quokka")).toBe(1);
  await openai.vectorStores.delete(library.id);
  await expect.poll(() => indexedRows("quokka")).toBe(0);
  for (const name of ["a", "c"]) expect(String(await server.client.download(library.idOf(name)))).toBe("quokka");
});

test("a search puts off expiry; an expired store says so, is emptied and refuses work", async () => {
  const { vectorStores } = sdkOf(server);
  const library = await libraryOf(server.client, { a: "numbat" });
  await vectorStores.update(library.id, { expires_after: { anchor: "last_active_at", days: 1 } });
  const age = (hours: number) =>
    server.service.store.db
      .updateTable("vector_stores")
      .set((eb) => ({ last_active_at: eb("last_active_at", "-", hours * 3600) }))
      .where("id", "=", library.id)
      .execute();
  for (const hours of [20, 20]) {
    await age(hours);
    expect(await library.find("numbat")).toEqual(["a"]);
  }
  await age(25);
  expect((await vectorStores.retrieve(library.id)).status).toBe("expired");
  await expect(library.find("numbat")).rejects.toThrow(/400 .* has expired/);
  await expect(vectorStores.files.create(library.id, { file_id: library.idOf("a") })).rejects.toThrow(/has expired/);
  await expect.poll(() => indexedRows("numbat")).toBe(0);
});

test("another tenant's stores, batches and files answer 404 on every route", async () => {
  const library = await libraryOf(server.client, { a: "mine" });
  const other = await server.clientOf("stranger");
  const store = `/vector_stores/${library.id}`;
  const [file, batch] = [`${store}/files/${library.idOf("a")}`, `${store}/file_batches/${library.batch.id}`];
  const own = await other.upload("own.txt", "own");
  const requests: [string, string, object?][] = [
    ...[store, `${store}/files`, file, `${file}/content`, batch, `${batch}/files`].map((path): [string, string] => [
      "GET",
      path,
    ]),
    ["POST", store, {}],
    ["POST", `${store}/search`, { query: "mine" }],
    ["POST", `${store}/files`, { file_id: own }],
    ["POST", `${store}/file_batches`, { file_ids: [own] }],
    ["POST", file, { attributes: {} }],
    ["POST", `${batch}/cancel`],
    ["DELETE", file],
    ["DELETE", store],
    ["POST", "/vector_stores", { file_ids: [own, library.idOf("a")] }],
  ];
  for (const request of requests) expect((await other.refusal(...request)).status, request[1]).toBe(404);
  expect((await other.call("GET", "/vector_stores")).data).toEqual([]);
});

const cut = (max: number, overlap: number) => ({
  type: "static",
  static: { max_chunk_size_tokens: max, chunk_overlap_tokens: overlap },
});

test.each([
  ["", { expires_after: { anchor: "last_active_at", days: 0 } }, "expires_after.days"],
  ["", { metadata: Object.fromEntries([..."abcdefghijklmnopq"].map((key) => [key, "x"])) }, "metadata"],
  ["", { colour: "red" }, "colour"],
  ["/files", { file_id: "x", chunking_strategy: cut(99, 0) }, "chunking_strategy.static.max_chunk_size_tokens"],
  ["/files", { file_id: "x", chunking_strategy: cut(100, 51) }, "chunking_strategy.static.chunk_overlap_tokens"],
  ["/files", { file_id: "x", attributes: { list: [] } }, "attributes.list"],
  ["/file_batches", {}, "file_ids"],
  ["/search", { query: " " }, "query"],
  ["/search", { query: "x", filters: { type: "in", key: "k", value: 1 } }, "filters.value"],
])("POST to a store%s with %j is refused, naming %s", async (path, body, param) => {
  const { id } = await sdkOf(server).vectorStores.create({});
  expect(await server.client.refusal("POST", `/vector_stores/${id}${path}`, body)).toMatchObject({
    status: 400,
    param,
  });
});

test("the routes are in /openapi.json", async () => {
  const { paths } = (await (await fetch(`${server.url}/openapi.json`)).json()) as { paths: object };
  expect(Object.keys(paths).filter((path) => path.startsWith("/v1/vector_stores"))).toHaveLength(10);
});
