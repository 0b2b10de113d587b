import { beforeAll, expect, test } from "vitest";
import { serverForFile } from "../support/server.js";

const server = serverForFile();
const run = (code: string) => server.client.thread("xlsb").run(code);

// Nothing in the image writes xlsb, so this lays out one column in the records of [MS-XLSB].
beforeAll(async () => {
  const { logs } = await run(`import pandas as pd, struct, zipfile
def record(kind, data=b""): return kind.to_bytes(1 + (kind > 127), "little") + bytes([len(data)]) + data
def text(value): return struct.pack("<I", len(value)) + value.encode("utf-16-le")
def style(number): return record(0x2F, struct.pack("<HH12x", 0, number))
PLAIN, DATE, MOMENT, DURATION, DAYS, CHINESE = range(6)
def read(*cells, is_1904=False):
    formats = [record(0x2C, struct.pack("<H", 164 + at) + text(shown)) for at, shown in enumerate(["yyyy-mm-dd hh:mm", '0 "days"'])]
    styles = [record(0x4F2), style(14), record(0x4F3), record(0x4E9), *map(style, (0, 14, 164, 46, 165, 31)), record(0x4EA)]
    rows = [record(0, struct.pack("<I", row)) + (record(3, struct.pack("<II", 0, look) + value) if isinstance(value, bytes)
            else record(5, struct.pack("<IId", 0, look, value))) for row, (value, look) in enumerate(cells)]
    with zipfile.ZipFile("a.xlsb", "w") as file:
        file.writestr("xl/_rels/workbook.bin.rels", '<R><r Id="r" Target="worksheets/s.bin"/></R>')
        file.writestr("xl/workbook.bin", record(0x199, struct.pack("<I", is_1904)) + record(0x19C, bytes(8) + text("r") + text("S")))
        file.writestr("xl/styles.bin", b"".join(formats + styles))
        file.writestr("xl/worksheets/s.bin", b"".join([record(0x194, struct.pack("<4I", 0, len(rows), 0, 0)), record(0x191), *rows, record(0x192)]))
    return pd.read_excel("a.xlsb", header=None)[0]`);
  expect(logs).toBe("");
});

test.each([
  ["dates are dates", "read((44197, DATE), (44198, CHINESE))", "2021-01-01 00:00:00, 2021-01-02 00:00:00"],
  ["dates in a format of its own keep their time", "read((44197.75, MOMENT))", "2021-01-01 18:00:00"],
  ["dates may count from 1904", "read((42735, DATE), is_1904=True)", "2021-01-01 00:00:00"],
  ["durations are durations", "read((1.5, DURATION))", "1 days 12:00:00"],
  ["numbers stay numbers", "read((44197, PLAIN), (3, DAYS), (10**9, DATE))", "44197, 3, 1000000000"],
  ["errors are missing values", "read((1.5, PLAIN), (bytes([0x2A]), PLAIN), (bytes([7]), DATE))", "1.5, nan, nan"],
  [
    "dates survive being converted once more",
    `read((44197, DATE)).apply(__import__("pyxlsb").convert_date)`,
    "2021-01-01 00:00:00",
  ],
])("an xlsb's %s", async (_, column, shown) => {
  expect((await run(`print(*${column}, sep=", ")`)).logs).toBe(`${shown}\n`);
});

test("opening an xls does not advise an engine that is not there", async () => {
  const { logs } = await run(`open("a.xls", "w").write("not a workbook"); pd.read_excel("a.xls", engine="xlrd")`);
  expect(logs).toMatch(/^Traceback.*XLRDError/s);
  expect(logs).not.toContain("calamine");
});
