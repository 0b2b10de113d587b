import fc from "fast-check";
import { expect, test } from "vitest";
import { decodeScript } from "../../src/cli/script.js";

const wide = (text: string) => Buffer.from(text, "utf16le");

test.each<[string, (text: string) => Buffer]>([
  ["UTF-8", (text) => Buffer.from(text)],
  ["UTF-8 with a mark", (text) => Buffer.from(`\ufeff${text}`)],
  ["UTF-16 with a mark", (text) => wide(`\ufeff${text}`)],
  ["UTF-16 without one", wide],
  ["big-endian UTF-16", (text) => wide(`\ufeff${text}`).swap16()],
])("a script saved as %s reads the same, whatever its line ends", (_, save) => {
  const lines = fc.array(fc.string({ unit: "grapheme" }).map((text) => `print(${JSON.stringify(text)})`));
  const property = fc.property(lines, fc.constantFrom("\n", "\r\n", "\r"), (all, end) => {
    expect(decodeScript(save(all.join(end)), "a.py")).toBe(all.join("\n"));
  });
  fc.assert(property, { seed: 5 });
});

test("a code page is read when the script names it, and refused when it does not", () => {
  expect(decodeScript(Buffer.from("# coding: cp1252\n'\x80'", "latin1"), "a.py")).toBe("# coding: cp1252\n'€'");
  expect(() => decodeScript(Buffer.from("'\x80'", "latin1"), "a.py")).toThrow(/a\.py cannot be read as utf-8/);
});
