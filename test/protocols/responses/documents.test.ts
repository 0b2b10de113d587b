import { beforeAll, expect, test } from "vitest";
import { type Library, libraryOf } from "../../retrieval/library.js";
import type { Json } from "../../support/client.js";
import { lastContent, modelForFile, search } from "../../support/model.js";
import { serverForFile } from "../../support/server.js";
import { INTERPRETER, responsesOf, toldTo, typesOf } from "./sdk.js";

const model = modelForFile();
const server = serverForFile(() => ({ modelUrl: model.url, modelContext: 4000 }));
const WARRANTY = "The warranty lasts 26 months.";
let library: Library;
beforeAll(async () => {
  library = await libraryOf(server.client, { "manual.txt": WARRANTY, "old.txt": "The old warranty was a year." });
});

const searching = (options: object = {}) => [{ type: "file_search", vector_store_ids: [library.id], ...options }];
const markerIn = (request: Json): string => /【.*?】/.exec(lastContent(request))?.[0] ?? "";
const about = (file_id: string) => [{ role: "user", content: [{ type: "input_file", file_id }] }];

test("an answer from file_search cites its file at the place of the model's marker, which is never shown", async () => {
  const { stream, get } = responsesOf(server.client);
  model.script(
    { calls: [search("warranty months")] },
    (request) => `🛠 26 months${markerIn(request)}. Ask again【9†x】.`,
  );
  const { events, response } = await stream({ input: "How long?", tools: searching({ max_num_results: 1 }) });
  expect(events.map(({ delta }) => delta ?? "").join("")).toBe("🛠 26 months. Ask again.");
  expect(typesOf(events)).toContain("response.file_search_call.completed");
  const [call, message] = response.output;
  const file = { file_id: library.idOf("manual.txt"), filename: "manual.txt" };
  expect(call).toMatchObject({ type: "file_search_call", queries: ["warranty months"], results: null });
  expect(message.content[0].annotations).toEqual([{ type: "file_citation", ...file, index: 11 }]);
  const { output } = await get(response.id, { include: ["file_search_call.results"] });
  expect(output[0].results).toEqual([{ ...file, text: WARRANTY, score: expect.any(Number), attributes: {} }]);
});

test("a later response can cite what an earlier one found", async () => {
  const { create } = responsesOf(server.client);
  model.script({ calls: [search("old year")] }, "Found.", "A year【0†source】");
  const first = await create({ input: "Look.", tools: searching() });
  const second = await create({ input: "Well?", previous_response_id: first.id });
  expect(second.output[0].content).toMatchObject([{ text: "A year", annotations: [{ filename: "old.txt" }] }]);
});

test("a filter narrows the search", async () => {
  const { openai, create } = responsesOf(server.client);
  await openai.vectorStores.files.update(library.idOf("old.txt"), { ...library.inStore, attributes: { year: 1999 } });
  model.script({ calls: [search("warranty")] }, "Found.");
  const tools = searching({ filters: { type: "lt", key: "year", value: 2000 } });
  const { output } = await create({ input: "Look.", tools, include: ["file_search_call.results"] });
  expect(output[0].results).toMatchObject([{ filename: "old.txt", attributes: { year: 1999 } }]);
});

test("the model is told which files in a store cannot be read", async () => {
  const broken = await libraryOf(server.client, { "scan.pdf": "not a PDF" });
  model.script({ calls: [search("warranty")] }, "I cannot tell.");
  await responsesOf(server.client).create({ input: "Look.", tools: searching({ vector_store_ids: [broken.id] }) });
  expect(model.requests[0].messages[0].content).toMatch(/"scan.pdf".*not a PDF/);
});

test("another tenant's store and files cannot be used", async () => {
  const { create } = responsesOf(await server.clientOf("other"));
  await expect(create({ input: "Look.", tools: searching() })).rejects.toMatchObject({ status: 404, param: "tools" });
  await expect(create({ input: about(library.idOf("old.txt")) })).rejects.toMatchObject({ status: 404 });
});

test("a PDF in a message goes into the prompt whole", async () => {
  const draw = `from matplotlib.figure import Figure\nf = Figure()\nf.text(0, 0.5, "${WARRANTY}")\nf.savefig("terms.pdf")`;
  const [pdf] = (await server.client.newThread().run(draw)).files;
  const file_data = (await server.client.download(pdf?.id ?? "")).toString("base64");
  model.script("26 months.");
  const content = [{ type: "input_file", filename: "terms.pdf", file_data }];
  await responsesOf(server.client).create({ input: [{ role: "user", content }] });
  expect(toldTo(model)).toEqual([["user", `[Attached file "terms.pdf"]\n${WARRANTY}\n[End of file]`]]);
});

test.each([
  ["long.txt", "word ".repeat(5000), "too long for the prompt"],
  ["broken.pdf", "<html>", "not a PDF"],
])("%s is refused with the reason, unless the interpreter can open it", async (name, content, reason) => {
  const { create } = responsesOf(server.client);
  const input = about(await server.client.upload(name, content));
  model.script("I will open it.");
  await expect(create({ input })).rejects.toMatchObject({ status: 400, message: expect.stringContaining(reason) });
  await create({ input, tools: [INTERPRETER] });
  expect(model.requests[0].messages[0].content).toContain(`- /mnt/data/${name}`);
});
