import { expect, test } from "vitest";
import { embedderOf } from "../../src/service/features/retrieval.js";
import { libraryOf } from "../retrieval/library.js";
import type { Json } from "../support/client.js";
import { modelForFile, type Raw } from "../support/model.js";
import { serverForTest } from "../support/server.js";
import { openAiError } from "./asking.js";

const model = modelForFile();
const KEY = "sk-embedding-secret";

/** A server whose vectors count a text's owls and cats. Returns what it refuses. */
function serve(refusal: (request: Json) => Raw | false): Json[] {
  const refused: Json[] = [];
  const vector = (text: string) => ["owl", "cat"].map((word) => text.split(word).length - 1);
  model.routes["/v1/embeddings"] = (request) => {
    const raw = refusal(request);
    if (raw) refused.push(request);
    const data = request.input.map((text: string, index: number) => ({ index, embedding: vector(text) }));
    return raw || { body: { data: data.toReversed() } };
  };
  return refused;
}

function embedder() {
  const made = embedderOf({ embeddingModel: "counter", modelUrl: model.url, modelKey: KEY });
  return async (texts: string[]) => (await made?.embed(texts, {}))?.map((vector) => [...vector]);
}

const longerThan = (length: number, input: string[]): boolean => input.some((text) => text.length > length);
const LLAMA = openAiError("input (700 tokens) is too large to process. increase the physical batch size", 500);

test.each<[string, (request: Json) => Raw | false]>([
  [
    "texts a request",
    ({ input }) => input.length > 10 && openAiError("batch size is invalid, it should not be larger than 10"),
  ],
  [
    "tokens a request",
    ({ input }) => input.join("").length > 9000 && openAiError("Requested 9999 tokens, max 3000 tokens per request"),
  ],
  ["bytes a request", ({ input }) => input.join("").length > 9000 && { status: 413, body: "" }],
  ["tokens a text", ({ input }) => longerThan(500, input) && LLAMA],
  ["its context", ({ input }) => longerThan(500, input) && openAiError("the input length exceeds the context length")],
  ["its length", ({ input }) => longerThan(500, input) && openAiError("Input is longer than the model allows (512)")],
  [
    "the encoding",
    ({ encoding_format }) => !!encoding_format && { status: 400, body: { detail: "accepted values are 'base64'" } },
  ],
])("a server with a limit on %s gives each text its own vector, and is not refused twice", async (_, refusal) => {
  const refused = serve(refusal);
  const embed = embedder();
  const texts = Array.from({ length: 32 }, (_, at) => (at % 3 ? "owl " : "cat ").repeat(300));
  const vectors = texts.map((text) => (text.startsWith("owl") ? [1, 0] : [0, 1]));
  expect(await embed(texts)).toEqual(vectors);
  expect(refused.splice(0).length).toBeGreaterThan(0);
  expect(await embed(texts)).toEqual(vectors);
  expect(refused).toEqual([]);
});

test("the end of a passage that is too long for the model is still found by meaning", async () => {
  serve(({ input }) => longerThan(1000, input) && LLAMA);
  const { client } = await serverForTest({ embeddingModel: "counter", modelUrl: model.url });
  const library = await libraryOf(client, {
    "end.txt": `${"Nothing much. ".repeat(200)}A barnowl.`,
    "pets.txt": "A cat.",
  });
  expect(await library.find("owl", { ranking_options: { score_threshold: 0.3 } })).toEqual(["end.txt"]);
});

test.each<[Raw, string]>([
  [LLAMA, "physical batch size"],
  [{ status: 404, body: [{ error: { message: `No such model for ${KEY}` } }] }, "404 No such model for ***"],
  [{ body: { data: [] } }, "not one vector for each text"],
])("a server that always answers %j is soon given up, and quoted", async (raw, words) => {
  const refused = serve(() => raw);
  await expect(embedder()(Array(32).fill("owl ".repeat(800)))).rejects.toThrow(words);
  expect(refused.length).toBeLessThan(20);
});

test("a text is sent again whole after a rate limit that speaks of tokens", async () => {
  const sent: string[][] = [];
  serve(({ input }) => sent.push(input) === 1 && openAiError("Rate limit on tokens exceeded", 503));
  const texts = ["owl ".repeat(100)];
  await embedder()(texts);
  expect(sent).toEqual([texts, texts]);
});
