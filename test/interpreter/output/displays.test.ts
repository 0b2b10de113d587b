import { describe, expect, test } from "vitest";
import { KiB } from "../../../src/sizes.js";
import type { Json, Thread } from "../../support/client.js";
import { isPng } from "../../support/scenario.js";
import { serverForFile, serverForTest } from "../../support/server.js";

const TABLE = "application/vnd.threadbox.table+json";
const IMPORTS = "import numpy as np, pandas as pd\nfrom IPython.display import *\n";
const SVG = `<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"><rect width="9" height="9" fill="red"/></svg>`;
const GIF = `from PIL import Image as P
P.new("RGB", (9, 9), "red").save("/tmp/a.gif", save_all=True, append_images=[P.new("RGB", (9, 9), "blue")])\n`;

const server = serverForFile();
const run = (code: string) => server.client.thread("displays").run(IMPORTS + code);

/** The text or image that each display stands for. */
function replaced({ step, displays = [] }: Awaited<ReturnType<Thread["run"]>>): string[][] {
  const outputs: Json[] = step.step_details.tool_calls[0]?.code_interpreter.outputs ?? [];
  return displays.map(({ replaces }) =>
    replaces.map(({ output_index, start_index, end_index }) => {
      const { type, logs } = outputs[output_index];
      return type === "logs" ? [...logs].slice(start_index, end_index).join("") : type;
    }),
  );
}

describe("the logs hold the content", () => {
  test.each([
    ["<h2>Total 42</h2><p>One &amp; <b>two</b>\n  three</p>", "## Total 42\nOne & two three"],
    ["<style>p {}</style><script>x = 1</script><!-- c -->a<br>b<p hidden>c</p>", "a\nb"],
    ["<ol><li>a<ul><li>b<li>c</ul><li>d</ol>", "1. a\n   - b\n   - c\n2. d"],
    ["<ol start=5><li><s>100</s> 80<li><progress value=3 max=4></progress></ol>", "5. ~~100~~ 80\n6. [3 of 4]"],
    ["<input type=checkbox checked>Paid <input value=12><input type=hidden value=1>", "[x] Paid [12]"],
    ["<pre>if x:\n    y</pre>after", "if x:\n    y\nafter"],
    ["<a href='https://example.com/a'>here</a>, 10<sup>3</sup>", "here (https://example.com/a), 10^3"],
    ["1 < 2, <NA> and 語", "1 < 2, <NA> and 語"],
    ["<img src='chart.png' alt='Sales'>", "[img: Sales chart.png]"],
    [
      "<table><caption>Q1</caption><tr><th colspan=2>k<th>n<tr><td rowspan=2>a<td>x<td>1<tr><td>y<td>22</table>",
      "Q1\nk      n\na  x   1\n   y  22",
    ],
    [`${"<div>".repeat(900)}deep`, "deep"],
  ])("of the HTML %j", async (html, logs) => {
    const cell = await run(`HTML(${JSON.stringify(html)})`);
    expect(cell).toMatchObject({ logs, displays: [{ data: { "text/html": html } }] });
  });

  test.each([
    ["Markdown('**a**')", "**a**", "text/markdown"],
    ["Latex('$x^2$')", "$x^2$", "text/latex"],
    ["Math('x^2')", "$\\displaystyle x^2$", "text/latex"],
    ["JSON({'é': [1]})", '{\n  "é": [\n    1\n  ]\n}', "application/json"],
    ["import sympy\nsympy.Symbol('x') ** 2", "x**2", "text/latex"],
    ["class R:\n    def _repr_html_(self): return '<i>mine</i>'\nR()", "mine", "text/html"],
    ["pd.DataFrame({'share': [0.1234]}).style.format('{:.1%}').hide()", "share\n12.3%", "text/html"],
    ["pd.DataFrame({'n': [pd.NA]}).style.set_caption('Gaps')", "Gaps\n      n\n0  <NA>", "text/html"],
    ["pd.DataFrame({'n': range(5000)}).style", /^ +n\n.*\n +59 +59\n.*\[5000 rows x 1 columns\]$/s, "text/html"],
    ["HTML('<script>draw()</script>')", /^\[HTML with no text.*\]$/, "text/html"],
    ["Audio(np.sin(np.arange(800)), rate=8000)", /^\[Audio\..*\]$/, "audio/wav"],
    [
      "import plotly.express as px\npx.bar(y=[1, 2], title='Sales').show(renderer='browser')",
      /^\[A Plotly figure "Sales": bar\..*\]\n$/,
      "application/vnd.plotly.v1+json",
    ],
    [
      "import plotly.offline as po\npo.init_notebook_mode()\npo.iplot([{'type': 'scatter', 'y': [1], 'name': 'a'}])",
      /^\[A Plotly figure: scatter a\..*\]\n$/,
      "application/vnd.plotly.v1+json",
    ],
    [
      "display({'application/vnd.vegalite.v5+json': {'mark': 'bar'}, 'text/plain': 'A chart'}, raw=True)",
      /^\[A Vega figure: bar\..*\]\n$/,
      "application/vnd.vegalite.v5+json",
    ],
  ])("of %j", async (code, logs, type) => {
    const cell = await run(code);
    expect(cell.logs).toEqual(typeof logs === "string" ? logs : expect.stringMatching(logs));
    expect(cell.displays?.map(({ data }) => Object.keys(data))).toEqual([[type]]);
    expect(replaced(cell)).toEqual([[cell.logs]]);
  });

  test.each(["Javascript('alert(1)')", "IFrame('a.html', 9, 9)", "HTML('<svg><a></svg>')", "HTML('')"])(
    "or a sentence, for %s",
    async (code) => {
      expect((await run(code)).logs).toMatch(/^\[[^<\n]*\]$/);
    },
  );
});

test.each([
  ["an SVG", `SVG('${SVG}')`],
  ["an SVG with no namespace", `HTML('${SVG.replace(/xmlns="[^"]*"/, "")}')`],
  ["a vast SVG", `SVG('${SVG.replace('width="9" height="9"', 'viewBox="0 0 9 9" width="90000" height="90000"')}')`],
  ["a GIF", `${GIF}Image("/tmp/a.gif")`],
  ["a WebP", `${GIF}P.open("/tmp/a.gif").convert("RGB").save("/tmp/a.webp", lossless=True)\nImage("/tmp/a.webp")`],
  [
    "a picture inside HTML",
    `${GIF}import base64\nHTML('<img src="data:image/gif;base64,%s">' % base64.b64encode(open("/tmp/a.gif", "rb").read()).decode())`,
  ],
])("%s becomes a PNG of the same picture", async (_, code) => {
  const cell = await run(code);
  expect(replaced(cell)).toEqual([["image"]]);
  expect(cell.kinds).toEqual(["image"]);
  const png = await server.client.download(cell.images[0] ?? "");
  expect(isPng(png)).toBe(true);
  const look = `import io, PIL.Image\nPIL.Image.open(io.BytesIO(bytes.fromhex("${png.toString("hex")}"))).convert("RGB").getpixel((4, 4))`;
  expect((await run(look)).logs).toBe("(255, 0, 0)");
});

describe("a table", () => {
  test.each([
    ["[1234567891.25, 12.5]", ["1234567891.25", "12.50"]],
    ["[-123456789012.34, np.nan, 1 / 3]", ["-123456789012.340000", "NaN", "0.333333"]],
    ["[5e12, 2e9]", ["5000000000000.0", "2000000000.0"]],
    ["[5e12, 1e-9, 1e300]", ["5000000000000.0", "1.000000e-09", "1.000000e+300"]],
    ["[1e-9, 2.5]", ["1.000000e-09", "2.500000e+00"]],
    ["[1.5, 2.25]", ["1.50", "2.25"]],
  ])("prints the amounts %s whole", async (values, texts) => {
    const { logs } = await run(`print(pd.DataFrame({"n": ${values}}))`);
    expect([...logs.matchAll(/^\d +(\S+)$/gm)].map(([, text]) => text)).toEqual(texts);
  });

  test("heeds a cell's own options", async () => {
    const { logs } = await run(`s = pd.Series([1234567891.256])
for option in [("display.precision", 2), ("display.float_format", "{:.1e}".format)]:
    with pd.option_context(*option): print(s.to_string())`);
    expect(logs).toBe("0    1234567891.26\n0   1.2e+09\n");
  });

  test("keeps long text whole", async () => {
    expect((await run("pd.DataFrame({'note': ['word ' * 2000 + 'end', '']})")).logs).toContain(
      `${"word ".repeat(2000)}end`,
    );
  });

  test("does not pad every row to one long text", async () => {
    const { logs } = await run("print(pd.DataFrame({'note': ['x' * 50_000] + ['short'] * 50}))");
    expect([logs.match(/short/g)?.length, logs.length < 65_000]).toEqual([50, true]);
  });

  test("is carried as data, with no value changed", async () => {
    const { displays } = await run(`pd.DataFrame({
    "id": [2 ** 60 + 1, 7], "x": [np.inf, np.nan], "f": np.float32([0.1, np.nan]), "ok": pd.array([True, None]),
    "day": pd.to_datetime(["2024-01-05", None]), "zip": ["02100", None], "any": [[1], {}],
}, index=pd.MultiIndex.from_tuples([("a", 1), ("b", 2)], names=["k", None]))`);
    const table: Json = displays?.[0]?.data[TABLE];
    expect(table).toMatchObject({ index_columns: 2, row_count: 2, column_count: 7 });
    expect(table.columns.map(({ name, type }: Json) => `${name}:${type}`).join(" ")).toBe(
      "k:text :number id:number x:number f:number ok:boolean day:datetime zip:text any:text",
    );
    expect(table.rows).toEqual([
      ["a", 1, "1152921504606846977", "inf", 0.1, true, "2024-01-05", "02100", "[1]"],
      ["b", 2, 7, null, null, null, null, null, "{}"],
    ]);
  });

  test.each([
    ["pd.Series(range(5000), name='n')", [1000, 2, 5000, 1]],
    ["pd.DataFrame(np.zeros((300, 500)))", [50, 201, 300, 500]],
    ["pd.DataFrame([[1, 2]], columns=['a', 'a'])", [1, 3, 1, 2]],
    ["pd.DataFrame()", [0, 1, 0, 0]],
  ])("%s says how much of it is carried", async (code, counts) => {
    const { rows, columns, row_count, column_count }: Json = (await run(code)).displays?.[0]?.data[TABLE] ?? {};
    expect([rows.length, columns.length, row_count, column_count]).toEqual(counts);
  });
});

describe("rich forms", () => {
  test("say which text and images they stand for, and are stored with the step", async () => {
    const cell = await run(
      `print("🎉", end="")\ndisplay(Markdown("*a*"), SVG('${SVG}'))\nprint("語")\nHTML("<p>b</p>")`,
    );
    expect(cell.logs).toBe("🎉\n*a*\n語\nb");
    expect(replaced(cell)).toEqual([["*a*\n"], ["image"], ["b"]]);
    expect((await server.client.thread("displays").steps()).at(-1)).toEqual(cell.step);
  });

  test("are absent from a step that has none", async () => {
    expect(Object.keys((await run("print(1)\n2")).step.execution ?? {}).join()).not.toContain("displays");
  });

  test.each([
    ["too many", "for n in range(103): display(Markdown('a'))", 100, 3],
    ["too large together", "for n in range(3): display(HTML('a<!--' + 'x' * 1_500_000 + '-->'))", 2, 1],
    ["too large alone", "HTML('a<!--' + 'x' * 5_000_000 + '-->')", 0, 1],
    ["too many values", "display({'text/plain': 'a', 'application/json': [0] * 300_000}, raw=True)", 0, 1],
    ["too deep", "display({'text/plain': 'a', 'application/json': eval('[' * 60 + ']' * 60)}, raw=True)", 0, 1],
    ["no JSON", "display({'text/plain': 'a', 'application/json': [np.nan]}, raw=True)", 0, 1],
  ])("that are %s are counted, and their text stays", async (_, code, kept, omitted) => {
    const cell = await run(code);
    expect([cell.displays?.length ?? 0, cell.omitted_displays]).toEqual([kept, omitted]);
    expect(cell.logs.trim().split("\n")).toEqual(Array(kept + omitted).fill("a"));
  });

  test("keep their places around a cut in the logs, and give way to the quota", async () => {
    const { client } = await serverForTest({ maxOutput: 2 * KiB, maxTenantStorage: 512 * KiB });
    const cell = await client.newThread().run(`from IPython.display import *
for word in ("first", "cut"): display(Markdown(word)); print("x" * 5000)
display(HTML("large<!--" + "x" * 1_000_000 + "-->"), Markdown("last"))`);
    expect(replaced(cell)).toEqual([["first\n"], ["last\n"]]);
    expect(cell).toMatchObject({ omitted_displays: 2, logs: expect.stringMatching(/\nlarge\nlast\n$/) });
  });
});

test("an animation's player shows its first frame", async () => {
  const cell = await run(`import matplotlib.pyplot as plt, matplotlib.animation as animation
figure = plt.figure(figsize=(1, 1))
plt.close()
HTML(animation.FuncAnimation(figure, lambda n: None, frames=2).to_jshtml())`);
  expect(replaced(cell)).toEqual([["[An animation, of which this is the first frame.]\n", "image"]]);
});

test("JSON carries an integer that a double cannot hold as text", async () => {
  const { displays } = await run("JSON({'id': 2**60 + 1, 'n': 2})");
  expect(displays?.[0]?.data).toEqual({ "application/json": { id: "1152921504606846977", n: 2 } });
});
