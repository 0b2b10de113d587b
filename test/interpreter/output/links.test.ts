import fc from "fast-check";
import { expect, test } from "vitest";
import { safeFilename } from "../../../src/files/names.js";
import { annotate } from "../../../src/interpreter/output/links.js";

const SEEDED = { seed: 7, numRuns: 1000 };
const NAMES = [
  "a.csv",
  "a.csv.gz",
  "my report (1).pdf",
  "out/q[1].png",
  "50%.txt",
  "résumé.doc",
  "数据.xlsx",
  "a_b.md",
];
const filesOf = (names: string[]) => new Map(names.map((name) => [`/mnt/data/${name}`, name]));

test.each([
  ["[x](«sandbox:/mnt/data/a.csv»)", "a.csv"],
  ["[x](«sandbox:/mnt/data/a.csv.gz»)", "a.csv.gz"],
  ["See «sandbox:/mnt/data/a.csv». Then stop.", "a.csv"],
  ["**«sandbox:/mnt/data/a.csv»**", "a.csv"],
  ["[x](«sandbox://a.csv»)", "a.csv"],
  ["[x](«sandbox:a.csv»)", "a.csv"],
  ["[x](«sandbox:///mnt/data/./a.csv»)", "a.csv"],
  ['[x](«sandbox:/mnt/data/a.csv» "title")', "a.csv"],
  ["([x](«sandbox:/mnt/data/my report (1).pdf»))", "my report (1).pdf"],
  ["[x](<«sandbox:/mnt/data/my report (1).pdf»>)", "my report (1).pdf"],
  ["[x](«sandbox:/mnt/data/my%20report%20%281%29.pdf»)", "my report (1).pdf"],
  ["![x](«sandbox:/mnt/data/out/q[1].png»)", "out/q[1].png"],
  ["[x](«sandbox:/mnt/data/50%.txt»)", "50%.txt"],
  ["[x](«sandbox:/mnt/data/re\u0301sume\u0301.doc»)", "résumé.doc"],
  ["🎉🎉 下载«sandbox:/mnt/data/数据.xlsx»。", "数据.xlsx"],
  ["[x](«sandbox:/mnt/data/a\\_b.md»)", "a_b.md"],
])("%s resolves", async (marked, file_id) => {
  const [before = "", text = "", after = ""] = marked.split(/[«»]/);
  const start_index = [...before].length;
  const end_index = start_index + [...text].length;
  expect(await annotate(before + text + after, filesOf(NAMES))).toMatchObject({
    annotations: [{ type: "file_path", text, start_index, end_index, file_path: { file_id } }],
    unresolved: [],
  });
});

test.each([
  ["[x](sandbox:/mnt/data/a.csv.bak)", ["sandbox:/mnt/data/a.csv.bak"]],
  ["It is at sandbox:/mnt/data/a.csv2.", ["sandbox:/mnt/data/a.csv2"]],
  ["[x](sandbox:/mnt/data/../../etc/passwd)", ["sandbox:/mnt/data/../../etc/passwd"]],
  ["In the sandbox: nothing.", []],
])("%s names no file", async (text, unresolved) => {
  expect(await annotate(text, filesOf(NAMES))).toMatchObject({ annotations: [], unresolved });
});

test("a link to any file resolves to it, as written or percent-encoded", async () => {
  const name = fc.string({ unit: "grapheme", minLength: 1, maxLength: 12 }).map(safeFilename);
  const property = fc.asyncProperty(name, fc.boolean(), async (file, isEncoded) => {
    const link = `sandbox:/mnt/data/${isEncoded ? encodeURIComponent(file) : file}`;
    expect((await annotate(`Here: [it](${link})`, filesOf([file]))).annotations).toMatchObject([{ text: link }]);
  });
  await fc.assert(property, SEEDED);
});

test("in any text, annotations are in order, apart, and span exactly their own text", async () => {
  const piece = fc.oneof(
    fc.constantFrom("sandbox:", "sandbox:/mnt/data/", "](", ")", "%", "%ff", "..", "/", "\n", " ", "\ud83d", ...NAMES),
    fc.string({ unit: "binary", maxLength: 3 }),
  );
  const property = fc.asyncProperty(fc.array(piece, { maxLength: 40, size: "max" }), async (pieces) => {
    const value = pieces.join("");
    let reached = 0;
    for (const { text, start_index, end_index } of (await annotate(value, filesOf(NAMES))).annotations) {
      expect(start_index).toBeGreaterThanOrEqual(reached);
      expect([...value].slice(start_index, end_index).join("")).toBe(text);
      reached = end_index;
    }
  });
  await fc.assert(property, SEEDED);
});
