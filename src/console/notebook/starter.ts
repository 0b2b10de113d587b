import type { WorkspaceFile } from "../api/types.js";
import { baseName, workspaceName } from "../ui/format.js";
import { type Dialect, sniff } from "./dialect.js";

const SAMPLE_BYTES = 64 * 1024;

/** A JSON string is a Python string too, so a file's name stays text. */
const literal = JSON.stringify;

export function isTable({ id, path }: Pick<WorkspaceFile, "id" | "path">): boolean {
  return id !== null && /\.(csv|tsv|xlsx|xlsm|xls|parquet)$/i.test(path);
}

async function sampleOf(response: Response): Promise<Uint8Array> {
  const reader = (response.body as ReadableStream<Uint8Array<ArrayBuffer>>).getReader();
  const chunks: Uint8Array<ArrayBuffer>[] = [];
  for (let size = 0; size < SAMPLE_BYTES; ) {
    const { value } = await reader.read();
    if (!value) break;
    chunks.push(value);
    size += value.length;
  }
  await reader.cancel();
  return new Uint8Array(await new Blob(chunks).slice(0, SAMPLE_BYTES).arrayBuffer());
}

function amountReader(units: string, decimal: string | undefined): string {
  const marks = `${units}()−-${decimal ? "." : ","}`;
  return `def amount(text):  # a number with a unit, or a sign of its own
    digits = "".join(c for c in text if c not in ${literal(marks)} and not c.isspace())
    sign = -1 if set(text) & set("(−-") else 1
    return sign * float(digits${decimal ? '.replace(",", ".")' : ""} or "nan")

`;
}

function readingCsv(name: string, { dates, amounts, isPadded, ...plain }: Dialect): string {
  const each = (columns: number[], value: string) => `{${columns.map((column) => `${column}: ${value}`).join(", ")}}`;
  const options = [
    literal(name),
    ...Object.entries(plain).map(([key, value]) => `${key}=${literal(value)}`),
    isPadded && "skipinitialspace=True",
    dates && `dtype=${each(dates, "str")}`,
    amounts && `converters=${each(amounts.columns, "amount")}`,
  ];
  return [
    amounts && amountReader(amounts.units, plain.decimal),
    `df = pd.read_csv(${options.filter(Boolean).join(", ")})`,
    isPadded && "\ndf = df.rename(columns=str.strip).map(lambda v: v.strip() if type(v) is str else v)",
  ].join("");
}

async function reading(name: string, content: () => Promise<Response>): Promise<string> {
  if (/\.parquet$/i.test(name)) return `df = pd.read_parquet(${literal(name)})`;
  if (/\.xls[xm]?$/i.test(name)) {
    return `# The header is the first row that is mostly filled. Titles are skipped.
filled = pd.read_excel(${literal(name)}, header=None, nrows=30).count(axis=1)
titles = int((filled > filled.max() / 2).idxmax())
df = pd.read_excel(${literal(name)}, skiprows=titles)`;
  }
  return readingCsv(name, sniff(await sampleOf(await content())));
}

/** A cell that reads a table, charts it and saves a summary. `content` is called only for delimited text. */
export async function starterFor(path: string, content: () => Promise<Response>): Promise<string> {
  const summary = `${baseName(path).replace(/\.\w+$/, "")}-summary.csv`;
  return `import matplotlib.pyplot as plt
import pandas as pd

${await reading(workspaceName(path), content)}
df = df.dropna(how="all").dropna(how="all", axis=1)
assert len(df), "The table has no rows."
print(f"{len(df):,} rows", df.head(), sep="\\n")

# A first guess at what to chart. Put in your own column names.
codes = df.filter(regex=r"(?i)(\\b|_)(id|year|zip)$")  # not for adding up
numbers = [c for c in df.select_dtypes("number") if c not in codes]
labels = [c for c in df if c not in numbers and df[c].nunique() > 1]
group = df[labels[::-1]].nunique().idxmin() if labels else df.columns[0]
value = next((c for c in reversed(numbers) if c != group), None)

groups = df.groupby(group)
totals = df[group].value_counts() if value is None else groups[value].sum()
totals = totals.sort_values(ascending=False)
totals.to_csv(${literal(summary)})

plt.rcParams["text.parse_math"] = False  # a $ in a label is a dollar sign
ax = totals.head(20)[::-1].plot.barh(color="#0d7a6f", ylabel="")
ax.figure.set_size_inches(6.5, 1.4 + 0.25 * len(ax.patches))
ax.set_title(f"{'Rows' if value is None else f'Total {value}'} by {group}")
ax.bar_label(ax.containers[0], fmt=lambda n: f"{round(n, 2):,.12g}", padding=4)
ax.spines[["top", "right"]].set_visible(False)
plt.show()`;
}
