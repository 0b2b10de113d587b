import fc from "fast-check";
import { expect, test } from "vitest";
import { freeFilename, safeFilename } from "../../src/files/names.js";

test("any name becomes one part of a path, with room for a number, and stays as it is from then on", () => {
  const piece = fc.oneof(fc.constantFrom("/", "\\", ".", "..", " ", "\0", ".csv"), fc.string({ unit: "binary" }));
  const property = fc.property(fc.array(piece, { maxLength: 60, size: "max" }), (pieces) => {
    const name = safeFilename(pieces.join(""));
    expect(name).not.toMatch(/^\.{0,2}$|[/\\\p{Control}\p{Surrogate}]/u);
    expect(Buffer.byteLength(`${name} (10000)`)).toBeLessThanOrEqual(255);
    expect(safeFilename(name)).toBe(name);
  });
  fc.assert(property, { seed: 3, numRuns: 1000 });
});

test.each([
  ["a.csv", "a (3).csv"],
  ["a.tar.gz", "a (3).tar.gz"],
  [".env", ".env (3)"],
  ["README", "README (3)"],
])("the third %s is %s", (name, third) => {
  let taken = 2;
  expect(freeFilename(name, () => taken-- > 0)).toBe(third);
});
