import fc from "fast-check";
import { expect, test } from "vitest";
import { chunksOf, countTokens } from "../../src/retrieval/chunks.js";
import { parseExtraction } from "../../src/retrieval/extraction.js";
import { indexable, termsOf } from "../../src/retrieval/words.js";
import { migrate } from "../../src/store/sqlite/database.js";
import { Sqlite } from "../../src/store/sqlite/driver.js";

const seeded = { seed: 5, numRuns: 200 };
const piece = fc.constantFrom(
  "word ",
  "x".repeat(300),
  "\n",
  "\n\n",
  ". ",
  "中文。",
  "😀".repeat(40),
  "я",
  " ".repeat(200),
);
const texts = fc.array(piece, { maxLength: 200, size: "max" }).map((pieces) => pieces.join(""));
const sizes = fc
  .integer({ min: 100, max: 400 })
  .chain((max) => fc.record({ chunk_tokens: fc.constant(max), overlap_tokens: fc.nat(max >> 1) }));

test("chunks keep to their sizes, cut no character in two, and add up to the text", () => {
  const property = fc.property(texts, sizes, (text, limits) => {
    const chunks = [...chunksOf(text, limits)];
    expect(chunks.map((chunk) => chunk.text.slice(chunk.overlap)).join("")).toBe(text);
    const isSound = ({ text, overlap }: (typeof chunks)[number]): boolean =>
      countTokens(text) <= limits.chunk_tokens &&
      countTokens(text.slice(0, overlap)) <= limits.overlap_tokens &&
      !/\p{Surrogate}/u.test(text);
    expect(chunks.filter((chunk) => !isSound(chunk))).toEqual([]);
    expect(chunks.length).toBeLessThanOrEqual(1 + (10 * countTokens(text)) / limits.chunk_tokens);
  });
  fc.assert(property, seeded);
});

test("chunks begin and end at sentences where they can", () => {
  const chunks = [...chunksOf("One two three four. ".repeat(100), { chunk_tokens: 100, overlap_tokens: 20 })];
  expect(chunks.length).toBeGreaterThan(4);
  for (const { text } of chunks) expect(text).toMatch(/^One .* four\. $/);
  expect(chunks[1]?.overlap).toBeGreaterThan(0);
});

test("any text is a valid query, and each of its terms finds that text", () => {
  const sqlite = new Sqlite(":memory:");
  migrate(sqlite);
  const insert = sqlite.prepare("INSERT INTO passage_words (store, words) VALUES ('s1', ?)");
  const match = sqlite.prepare("SELECT rowid FROM passage_words WHERE passage_words MATCH ?").pluck();
  const unit = fc.constantFrom(..."ab1é\"*^:(){}-+'\0 中文字かカー한ไทยहिяß", " NEAR ", " OR ", "store:");
  const property = fc.property(fc.string({ unit }), fc.string({ unit: "binary" }), (text, noise) => {
    const { lastInsertRowid } = insert.run(indexable(text));
    for (const term of termsOf(text)) expect(match.all(`words: "${term}"`), term).toContain(lastInsertRowid);
    for (const term of termsOf(noise)) expect(() => match.all(`words: "${term}"`)).not.toThrow();
  });
  fc.assert(property, seeded);
});

test("whatever a sandbox hands back becomes clean text or a short error about the file", () => {
  const head = fc.oneof(
    fc.constantFrom("null", "", '{"code":"server_error","message":"x"}'),
    fc.constant(JSON.stringify({ code: "invalid_file", message: "x".repeat(5000) })),
    fc.json(),
  );
  const property = fc.property(head, fc.uint8Array(), (first, rest) => {
    const result = parseExtraction(Buffer.concat([Buffer.from(`${first}\n`), rest]));
    if ("text" in result) return first === "null" && !/[\0\p{Surrogate}]/u.test(result.text);
    return result.error.code !== "server_error" && result.error.message.length <= 300;
  });
  fc.assert(property, seeded);
});
