import fc from "fast-check";
import { expect, test } from "vitest";
import { sniff } from "../../src/console/notebook/dialect.js";
import { starterFor } from "../../src/console/notebook/starter.js";
import { serverForFile } from "../support/server.js";

const server = serverForFile();

const PLAIN = "month,city,revenue\n2026-01,Zürich,1200.5\n2026-02,Zürich,800\n2026-03,Oslo,40.25\n";
const TOTALS = "city,revenue\nZürich,2000.5\nOslo,40.25\n";
const GERMAN = "month;city;revenue\r\n01.01.2026;Zürich;1200,5\r\n01.02.2026;Zürich;800\r\n01.03.2026;Oslo;40,25\r\n";

/** Runs the starter cell of a file in the shared thread, and returns the summary that it saved. */
async function summaryOf(fileId: string): Promise<string> {
  const thread = server.client.thread("starters");
  await server.client.call("POST", `${thread.path}/files`, { file_ids: [fileId] });
  const { path } = (await thread.files()).find(({ id }: { id: string }) => id === fileId);
  const result = await thread.run(
    await starterFor(path, () => server.client.request("GET", `/files/${fileId}/content`)),
  );
  expect(result, result.logs).toMatchObject({ outcome: "ok", kinds: ["logs", "image"] });
  return (await server.client.download(result.files[0]?.id ?? "")).toString();
}

test.each<[string, string | Buffer, string?]>([
  ["a byte-order mark", `\ufeff${PLAIN}`],
  ["UTF-16 and tabs", Buffer.from(`\ufeff${PLAIN.replaceAll(",", "\t")}`, "utf16le")],
  ["a Windows code page, semicolons and decimal commas", Buffer.from(GERMAN, "latin1")],
  ["Excel's sep= line", `sep=;\r\n${GERMAN}`],
  ["a title above the header", `Sales report,,\n\n${PLAIN}`],
  ["empty rows and columns", `${PLAIN.replaceAll("\n", ",\n")},,,\n`],
  ["commas between thousands", PLAIN.replace("1200.5", '"1,200.5"')],
  ["points between thousands", "city;revenue\nZürich;1.200,5\nZürich;800\nOslo;40,25\n"],
  ["points between thousands beside dates with points", GERMAN.replace("1200,5", "1.200,5")],
  ["currency signs", 'city,units,revenue\nZürich,1,"$1,200.50"\nZürich,2,$800\nOslo,3,$40.25\nOslo,4,\n'],
  ["euros, and spaces between thousands", "city;revenue\nZürich;1\u00a0200,50 €\nZürich;800 €\nOslo;40,25 €\n"],
  [
    "losses in brackets and other minus signs",
    `${PLAIN}2026-04,Oslo,(5)\n2026-05,Oslo,−2\n2026-06,Oslo,1-\n2026-07,Oslo,8\n`,
  ],
  ["two currencies in a column", "city,n,price\nOslo,1,$5\nOslo,2,€6\nBern,4,$7\n", "city,n\nBern,4\nOslo,3\n"],
  ["spaces around its fields", PLAIN.replaceAll(",", ", ").replace("Zürich", "Zürich ")],
  ["a stray byte in UTF-8", Buffer.concat([Buffer.from([0xff]), Buffer.from(PLAIN)])],
  ["an id as the last column", "city,revenue,order_id\nZürich,1200.5,1\nZürich,800,2\nOslo,40.25,3\n"],
  ["no numbers", "city\nOslo\nBern\nOslo\n", "city,count\nOslo,2\nBern,1\n"],
  ["only numbers", "size,price\n1,5\n2,7\n1,3\n", "size,price\n1,8\n2,7\n"],
  ["dollar signs in labels", "band,n\n$1_$2^,3\n$5,1\n", "band,n\n$1_$2^,3\n$5,1\n"],
  ['a "quote" and {braces} in its name', PLAIN],
])("the starter cell sums a file with %s", async (name, content, expected = TOTALS) => {
  expect(await summaryOf(await server.client.upload(`${name}.csv`, content))).toBe(expected);
});

test.each([
  ["an Excel sheet", "to_excel('plain.xlsx', index=False)"],
  ["an Excel sheet that begins at C4", "to_excel('offset.xlsx', index=False, startrow=3, startcol=2)"],
  ["a Parquet file", "to_parquet('table.parquet')"],
])("the starter cell sums %s", async (_, writing) => {
  const code = `import io, pandas\npandas.read_csv(io.StringIO(${JSON.stringify(PLAIN)})).${writing}`;
  const { files } = await server.client.thread("starters").run(code);
  expect(await summaryOf(files[0]?.id ?? "")).toBe(TOTALS);
});

test("the starter cell says so when a table has no rows", async () => {
  const file_ids = [await server.client.upload("bare.csv", "city,revenue\n")];
  const code = await starterFor("/mnt/data/bare.csv", () =>
    server.client.request("GET", `/files/${file_ids[0]}/content`),
  );
  expect((await server.client.thread("starters").run(code, { file_ids })).logs).toMatch(/Error: The table has no rows/);
});

test("the separator of any table is found, whatever its quoted fields hold", () => {
  const field = fc
    .string({ unit: fc.constantFrom(...'ab ,;|\t\n"é'), maxLength: 6 })
    .map((text) => `"x${text.replaceAll('"', '""')}"`);
  const table = fc
    .integer({ min: 2, max: 5 })
    .chain((width) => fc.array(fc.array(field, { minLength: width, maxLength: width }), { minLength: 1 }));
  fc.assert(
    fc.property(table, fc.constantFrom(",", ";", "\t", "|"), (rows, sep) => {
      const header = rows[0]?.map((_, column) => `c${column}`) ?? [];
      const text = [header, ...rows].map((row) => `${row.join(sep)}\n`).join("");
      expect(sniff(Buffer.from(text))).toEqual(sep === "," ? {} : { sep });
    }),
    { seed: 7 },
  );
});
