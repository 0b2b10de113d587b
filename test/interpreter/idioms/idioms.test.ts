import { describe, expect, test } from "vitest";
import { evict } from "../../../bench/differential/eviction.js";
import { serverForFile } from "../../support/server.js";
import { TABLES } from "./cases/case.js";
import { CURRENT } from "./cases/current.js";
import { EXPLAINED_OTHERS } from "./cases/explained-others.js";
import { EXPLAINED_PANDAS } from "./cases/explained-pandas.js";
import { WORKING } from "./cases/working.js";

const server = serverForFile();

const sentencesOf = (logs: string) => logs.match(/^\[[A-Z`].*\.\]$/gm) ?? [];
/** IPython breaks a long value into lines. */
const unbroken = (text: string) => text.replace(/\n +/g, " ");

async function run(code: string) {
  const thread = server.client.thread("idioms");
  expect(await thread.run(TABLES)).toMatchObject({ outcome: "ok", logs: "" });
  return thread.run(code);
}

describe("an idiom with one meaning gives what its author meant", () => {
  test.each(WORKING)("%s", async (code, meant) => {
    expect(unbroken((await run(code)).logs)).toBe(meant);
  });
});

describe("any other idiom gets one sentence with today's spelling", () => {
  test.each([...EXPLAINED_PANDAS, ...EXPLAINED_OTHERS])("%s", async (code, spelling) => {
    const { logs } = await run(code);
    expect(sentencesOf(logs), logs).toEqual([expect.stringContaining(spelling)]);
  });
});

describe("code of today keeps its result and gets no sentence", () => {
  test.each(CURRENT)("%s", async (code, value) => {
    expect(unbroken((await run(code)).logs)).toBe(value);
  });
});

test("a sentence comes again in each cell that earns it, and in no other", async () => {
  await run("def text(table): return [c for c in table if table[c].dtype.name == 'object']");
  const counts = [];
  for (const code of ["text(df); text(df)", "len(df)", "text(df)"]) counts.push(sentencesOf((await run(code)).logs));
  expect(counts.map(({ length }) => length)).toEqual([1, 0, 1]);
});

test("a chained assignment shows no warning from pandas when none is filtered", async () => {
  const code = `import pandas as pd\ndf = pd.DataFrame({"x": [None, 1.0]})\ndf["x"].fillna(0, inplace=True)\ndf.x.tolist()`;
  expect((await server.client.newThread().run(code)).logs).toBe("[0.0, 1.0]");
});

test("an error in a mended function shows none of the mending", async () => {
  const { logs } = await run(`pd.read_csv("missing.csv", delim_whitespace=True)`);
  expect(logs).toContain("FileNotFoundError");
  expect(logs).not.toMatch(/threadbox|importlib/);
});

test("a module of the user's is treated as a cell is", async () => {
  const source = `import numpy as np\ndef seconds(df): return np.NaN, df.d.values.astype("int64") // 10**9`;
  const { outcome, logs } = await run(`open("older.py", "w").write('''${source}''')\nimport older\nolder.seconds(df)`);
  expect([outcome, sentencesOf(logs)]).toEqual(["ok", [expect.stringContaining("as_unit")]]);
});

test("no library is loaded for the table's sake, and one that the same statement imports is covered", async () => {
  const thread = server.client.newThread();
  const loaded = `import sys\n[name for name in sys.modules if name in ("numpy", "pandas") or ".table." in name]`;
  expect((await thread.run(loaded)).logs).toBe("[]");
  const code = `try:\n    import pandas as pd\n    pd.to_datetime(["2024-01-05"]).values.astype(int)\nfinally:\n    pass`;
  expect(sentencesOf((await thread.run(code)).logs)).toEqual([expect.stringContaining("as_unit")]);
});

test("what idioms made outlasts a rollback and an eviction, and they go on working", async () => {
  const thread = server.client.newThread();
  await thread.run(`${TABLES}
from sklearn.metrics import mean_squared_error as mse
from sklearn.preprocessing import OneHotEncoder
from pandas.errors import SettingWithCopyWarning
warnings.simplefilter("ignore", SettingWithCopyWarning)
df["x"].fillna(0, inplace=True)
encoder, monthly = OneHotEncoder(sparse=False).fit(df[["g"]]), ts.resample("M").sum()
read, within, append, fill = pd.read_csv, np.in1d, s.append, t.fillna
def seconds(): return df.d.values.astype("int64") // 10**9`);
  const look = `print(df.x.tolist(), encoder.transform(df[["g"]])[0], monthly.index.freqstr, mse([0], [2], squared=False))
print(read is pd.read_csv, within([1], [1]), append(s).size, fill(method="ffill")[1], s[0], np.NaN)
seconds(); np.uint8(200) + 100;`;
  const before = (await thread.run(look)).logs;
  expect(before).toMatch(/^\[1\.0, 0\.0, 4\.0\] \[1\. 0\.\] ME 2\.0\nTrue \[ True\] 6 yes 10 nan\n/);
  expect(sentencesOf(before)).toHaveLength(2);

  expect((await thread.run("import ctypes; ctypes.string_at(0)")).variables).toBe("rolled_back");
  expect((await thread.run(look)).logs).toBe(before);
  await evict(server.service, thread.id);
  expect(await thread.run(look)).toMatchObject({ variables: "restored", lost_variables: [], logs: before });
});
