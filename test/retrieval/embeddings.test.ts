import { spawn } from "node:child_process";
import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { beforeAll, expect, test } from "vitest";
import { temporaryFolder } from "../support/folders.js";
import { pythonWith } from "../support/python.js";
import { type ServerOptions, serverForTest, startServer } from "../support/server.js";
import { libraryOf, sdkOf } from "./library.js";

const HANDBOOK = {
  "leave.txt": "Employees receive twenty-five vacation days annually.",
  "parking.txt": "Cars must be left in the underground garage.",
  "canteen.txt": "The cafeteria serves soup and sandwiches at noon.",
  "fault-a.txt": "Error code QX7741 means the pump has stalled.",
  "fault-b.txt": "Error code QX7714 means the pump has stalled.",
};
/** It shares no word with any of them. */
const HOLIDAY = "How much holiday can staff take?";
let minilm: ServerOptions;

beforeAll(async () => {
  const python = pythonWith(new URL("embeddings-requirements.txt", import.meta.url));
  const script = fileURLToPath(new URL("embeddings-server.py", import.meta.url));
  const child = spawn(python, [script], { stdio: ["pipe", "pipe", "inherit"] });
  const [port] = await Promise.race([once(child.stdout, "data"), once(child, "exit")]);
  expect(child.exitCode, "the embeddings server ended").toBeNull();
  const embeddingUrl = `http://127.0.0.1:${Number(port)}/v1`;
  minilm = { embeddingModel: "minilm", embeddingUrl, embeddingKey: "embedding-key" };
  return () => void child.stdin.end();
}, 900_000);

test("with MiniLM a question finds its answer by meaning, and an exact code still wins by its letters", async () => {
  const library = await libraryOf((await serverForTest(minilm)).client, HANDBOOK);
  expect((await library.find(HOLIDAY))[0]).toBe("leave.txt");
  expect((await library.find("Where should I put my vehicle?"))[0]).toBe("parking.txt");
  expect((await library.find("hungry for lunch"))[0]).toBe("canteen.txt");
  expect((await library.find("QX7741"))[0]).toBe("fault-a.txt");
  expect((await library.find("QX7714"))[0]).toBe("fault-b.txt");
  expect(await library.find(HOLIDAY, { ranking_options: { score_threshold: 0.3 } })).toEqual(["leave.txt"]);
});

test("every passage of a long document gets its own vector", async () => {
  const filler = (count: number) => "The quarterly transitions was reconciled without any remarks.\n\n".repeat(count);
  const text = `${filler(300)}${`${HANDBOOK["parking.txt"]} `.repeat(6)}\n\n${filler(30)}`;
  const chunking_strategy = {
    type: "static",
    static: { max_chunk_size_tokens: 100, chunk_overlap_tokens: 0 },
  } as const;
  const library = await libraryOf((await serverForTest(minilm)).client, { "long.txt": text }, { chunking_strategy });
  expect((await library.search("vehicle parking"))[0]?.content[0]?.text).toContain("garage");
});

test("old files gain vectors once a model is set, and words still work while it refuses", async () => {
  const dataDir = temporaryFolder();
  const plain = await serverForTest({ dataDir });
  const library = await libraryOf(plain.client, HANDBOOK);
  expect(await library.find(HOLIDAY)).toEqual([]);
  await plain.close();

  const embedding = await serverForTest({ dataDir, ...minilm });
  const best = async (server: typeof plain, query: string) =>
    (await sdkOf(server).vectorStores.search(library.id, { query })).data[0]?.filename;
  await expect.poll(() => best(embedding, HOLIDAY)).toBe("leave.txt");
  await embedding.close();

  const refused = await serverForTest({ dataDir, ...minilm, embeddingKey: "wrong" });
  expect(await best(refused, "vacation")).toBe("leave.txt");
  expect(JSON.stringify(refused.log)).toContain("The embedding model failed");
});

test("the address and key fall back to the chat model's, whose key never goes to another host", async () => {
  const { embeddingUrl, embeddingKey: modelKey, embeddingModel } = minilm;
  const same = await serverForTest({ embeddingModel, modelUrl: embeddingUrl, modelKey });
  expect((await libraryOf(same.client, { "a.txt": "apples" })).batch.status).toBe("completed");

  const apart = await serverForTest({ embeddingModel, embeddingUrl, modelUrl: same.url, modelKey });
  const { last_error } = await (await libraryOf(apart.client, { "a.txt": "apples" })).entry("a.txt");
  expect(last_error).toEqual({
    code: "server_error",
    message: "The embedding model failed: it refused --embedding-key.",
  });
});

test("an embedding model with no address stops the start, and the error names the flags", async () => {
  const starting = startServer({ embeddingModel: "minilm", dataDir: temporaryFolder() });
  await expect(starting).rejects.toThrow(/--embedding-url or --model-url/);
});
