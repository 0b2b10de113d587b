import { expect, test } from "vitest";
import { evict } from "../../bench/differential/eviction.js";
import { py } from "../interpreter/threads/cases/case.js";
import { serverForFile } from "../support/server.js";

const server = serverForFile();
const USES: [title: string, code: string, logs: string][] = [
  [
    "pandas writes and reads ods and sav",
    `import pandas as pd, pyreadstat
table = pd.DataFrame({"a": [1.5, 2.0]}); table.to_excel("t.ods", index=False); pyreadstat.write_sav(table, "t.sav")
pd.read_excel("t.ods").a.tolist(), pd.read_spss("t.sav").a.tolist()`,
    "([1.5, 2.0], [1.5, 2.0])",
  ],
  [
    "Pillow opens HEIC with no further import",
    `!python -c "import pillow_heif, PIL.Image; pillow_heif.from_pillow(PIL.Image.new('RGB', (64, 32))).save('a.heic')"
from PIL import Image; Image.open("a.heic").convert("L").size`,
    "(64, 32)",
  ],
  [
    "imbalanced-learn works with our scikit-learn, which its lock overrides",
    `from imblearn import combine, ensemble, over_sampling, pipeline
from sklearn import datasets, linear_model, model_selection
X, y = datasets.make_classification(200, weights=[0.9], flip_y=0, class_sep=3, random_state=0)
steps = pipeline.make_pipeline(combine.SMOTETomek(random_state=0), linear_model.LogisticRegression())
models = steps, ensemble.BalancedRandomForestClassifier(5, random_state=0)
scores = [model_selection.cross_val_score(model, X, y, cv=2, error_score="raise").min() for model in models]
float(over_sampling.SMOTE().fit_resample(X, y)[1].mean()), bool(min(scores) > 0.8)`,
    "(0.5, True)",
  ],
  [
    "a QR code in a PDF becomes an image again",
    `import pdf2image, qrcode, PyPDF2
qrcode.make("a").convert("RGB").save("q.pdf")
len(PyPDF2.PdfReader("q.pdf").pages), pdf2image.convert_from_path("q.pdf", dpi=72)[0].size`,
    "(1, (290, 290))",
  ],
  [
    "a PDF's Chinese text and symbols are drawn though it embeds no font for them",
    `import pdf2image; from reportlab.pdfbase import cidfonts, pdfmetrics; from reportlab.pdfgen.canvas import Canvas
pdfmetrics.registerFont(cidfonts.UnicodeCIDFont("STSong-Light"))
pdf = Canvas("c.pdf", pagesize=(60, 60))
for font, text in ("STSong-Light", "销"), ("Helvetica", "≥"), ("Helvetica", "✓"):
    pdf.setFont(font, 40); pdf.drawString(9, 9, text); pdf.showPage()
pdf.save()
[page.getextrema() for page in pdf2image.convert_from_path("c.pdf", grayscale=True)]`,
    "[(0, 255), (0, 255), (0, 255)]",
  ],
  [
    "the readers of text formats read them",
    py`import chardet, defusedxml.ElementTree as xml, html5lib, nbformat, pytz, requests, yaml
print(yaml.safe_load("a: [1]"), xml.fromstring("<b/>").tag, html5lib.parse("<p>c").find(".//{*}p").text, end=" ")
print(chardet.detect("é".encode("utf-16"))["encoding"].upper(), nbformat.v4.new_notebook().cells, pytz.timezone("Asia/Tokyo"))`,
    "{'a': [1]} b c UTF-16 [] Asia/Tokyo\n",
  ],
  [
    "the programs work together",
    `!sqlite3 -json :memory: 'select 6 a' | jq -r '.[].a | tostring + "*7"' | bc > n && 7z a -bso0 n.7z n && 7z e -so n.7z | rg 4`,
    "42\n",
  ],
  [
    "common locales format numbers, under each spelling of their names",
    `import locale
[locale.setlocale(locale.LC_NUMERIC, name) and locale.format_string("%.1f", 1234567.5, True) for name in ("de_DE", "en_IN.UTF-8", "en_US.utf8")]`,
    "['1.234.567,5', '12,34,567.5', '1,234,567.5']",
  ],
  [
    "Windows' font files resolve in Pillow and reportlab",
    `from PIL import ImageFont; from reportlab.pdfbase.ttfonts import TTFont
ImageFont.truetype("arialbd.ttf").getname(), TTFont("a", "arial.ttf").face.name`,
    "(('Liberation Sans', 'Bold'), b'LiberationSans')",
  ],
];

test.each(USES)("%s", async (_, code, logs) => {
  expect(await server.client.thread("uses").run(code)).toMatchObject({ outcome: "ok", logs });
});

test.each([
  `ace_tools.display_dataframe_to_user(name="Sales", dataframe=table)`,
  `caas_jupyter_tools.display_dataframe_to_user("Sales", table)`,
  `ace_tools.display_dataframe_to_user(table, title="Sales")`,
])("%s shows the table under its name", async (call) => {
  const code = `import ace_tools, caas_jupyter_tools, pandas\ntable = pandas.DataFrame({"a": [71]})\n${call}`;
  expect((await server.client.thread("uses").run(code)).logs).toMatch(/^Sales\n +a\n0 +71\n$/);
});

test.each([
  `plt.savefig("c.png"); plt.close(); ace_tools.display_chart_to_user("c.png", "Sales", "bar")`,
  `ace_tools.display_matplotlib_image_to_user(title="Sales", reason="asked", exception_ids=[])`,
])("%s shows the chart once", async (call) => {
  const code = `import ace_tools, matplotlib.pyplot as plt\nplt.plot([1])\n${call}`;
  expect(await server.client.thread("uses").run(code)).toMatchObject({ logs: "Sales\n", images: [expect.anything()] });
});

test("a QR code is the same after an eviction", async () => {
  const thread = server.client.newThread();
  await thread.run(`import qrcode; code = qrcode.make("a"); pixels = code.tobytes()`);
  await evict(server.service, thread.id);
  expect(await thread.run("code.tobytes() == pixels")).toMatchObject({ lost_variables: [], logs: "True" });
});
