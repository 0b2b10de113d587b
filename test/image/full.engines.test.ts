// Not in `npm test`, because the full image takes minutes to build.
import { beforeAll, expect, test } from "vitest";
import { evict } from "../../bench/differential/eviction.js";
import { defaultFlags } from "../../src/service/flags.js";
import { setUp } from "../../src/setup/set-up.js";
import { terminalHost } from "../../src/setup/terminal-host.js";
import { py } from "../interpreter/threads/cases/case.js";
import { expectNoTrace } from "../setup/images.js";
import { provideRuntime } from "../support/engine.js";
import { serverForFile, serverForTest } from "../support/server.js";
import { CRASH, testThreaded } from "./threaded.js";

const BUILD_TIMEOUT_MS = 2_400_000;
let image: string;
beforeAll(async () => {
  ({ image } = await setUp(terminalHost(), { ...defaultFlags(), image: "full" }));
}, BUILD_TIMEOUT_MS);
const server = serverForFile({ image: "full" });
const twoCpus = serverForFile({ image: "full", cpus: 2 });

const USES: [title: string, code: string, logs: string][] = [
  [
    "LibreOffice turns a docx into a PDF",
    `import docx, pypdf
document = docx.Document(); document.add_paragraph("Total 42 销售"); document.save("a.docx")
!soffice --headless --convert-to pdf a.docx > /dev/null
pypdf.PdfReader("a.pdf").pages[0].extract_text().split()`,
    "['Total', '42', '销售']",
  ],
  [
    "LibreOffice recalculates a workbook",
    `import openpyxl
book = openpyxl.Workbook(); book.active.append([6, 7, "=A1*B1"]); book.save("b.xlsx")
!libreoffice --headless --convert-to xlsx --outdir done b.xlsx > /dev/null
openpyxl.load_workbook("done/b.xlsx", data_only=True).active["C1"].value`,
    "42",
  ],
  [
    "tesseract reads a scan",
    `import pdf2image, pytesseract; from PIL import Image, ImageDraw, ImageFont
scan = Image.new("L", (700, 120), 255); ImageDraw.Draw(scan).text((20, 20), "Invoice 4711", 0, ImageFont.truetype("arial.ttf", 60))
scan.rotate(1, fillcolor=255).save("scan.pdf")
pytesseract.image_to_string(pdf2image.convert_from_path("scan.pdf", dpi=72)[0]).strip()`,
    "'Invoice 4711'",
  ],
  [
    "matplotlib and imageio write an mp4 that OpenCV reads",
    `import cv2, imageio, numpy, matplotlib.animation, matplotlib.pyplot as plt
matplotlib.animation.FuncAnimation(plt.figure(figsize=(1, 1)), lambda frame: plt.plot([0, frame]), 3).save("a.mp4"); plt.close()
imageio.mimsave("b.mp4", [numpy.zeros((16, 16, 3), "uint8")] * 4, fps=2)
[cv2.VideoCapture(name).get(cv2.CAP_PROP_FRAME_COUNT) for name in ("a.mp4", "b.mp4")]`,
    "[3.0, 4.0]",
  ],
  [
    "Plotly exports a picture",
    `import numpy, plotly.graph_objects as go; from PIL import Image
go.Figure(go.Bar(y=[1], marker_color="#ff0000")).write_image("bar.png", width=400, height=400)
Image.open("bar.png").convert("RGB").getpixel((200, 200))`,
    "(255, 0, 0)",
  ],
  [
    "pandoc, graphviz and geopandas work",
    `import geopandas, graphviz, pypandoc
geopandas.GeoSeries.from_xy([1], [0], crs=4326).to_crs(3857).to_file("a.gpkg")
pypandoc.convert_text("*a*", "html", "md"), b">b</text>" in graphviz.Source("graph {a -- b}").pipe("svg"), int(geopandas.read_file("a.gpkg").geometry.x[0])`,
    py`('<p><em>a</em></p>\n', True, 111319)`,
  ],
  [
    "nltk has its usual data, and downloading that succeeds",
    `import nltk, nltk.sentiment
assert nltk.download(["punkt", "stopwords", "wordnet", "vader_lexicon", "averaged_perceptron_tagger"])
print(nltk.pos_tag(nltk.word_tokenize("Mr. Lee left today."))[0], nltk.WordNetLemmatizer().lemmatize("geese"), "the" in nltk.corpus.stopwords.words("english"))
nltk.sentiment.SentimentIntensityAnalyzer().polarity_scores("great")["pos"]`,
    "('Mr.', 'NNP') goose True\n1.0",
  ],
];

test.each(USES)("%s", async (_, code, logs) => {
  expect(await server.client.thread("uses").run(code)).toMatchObject({ outcome: "ok", logs });
});

test("LibreOffice starts under gVisor, by both of its names", async () => {
  await provideRuntime("runsc");
  const { client } = await serverForTest({ image: "full", runtime: "runsc" });
  const { logs } = await client.newThread().run("!soffice --version; libreoffice --version");
  expect(logs).toMatch(/^(LibreOffice \d.*\s+){2}$/);
});

test("a PDF from pandoc is told that LaTeX is missing", async () => {
  const { logs } = await server.client.thread("uses").run("!echo a | pandoc -o a.pdf");
  expect(logs).toMatch(/^\[This sandbox lacks pdflatex, /m);
});

test("data that nltk lacks is one sentence", async () => {
  const { logs } = await server.client.thread("uses").run(`import nltk; nltk.download("brown")`);
  expect(logs).toMatch(/^\[nltk cannot download brown .*stopwords.*\]\nFalse$/);
});

test("it has all that the standard image sends people to it for", async () => {
  const code = `import importlib.util, shutil
from threadbox_agent.supervisor.absences import FULL_MODULES, FULL_PROGRAMS
[name for name in FULL_MODULES if not importlib.util.find_spec(name)] + [name for name in FULL_PROGRAMS if not shutil.which(name)]`;
  expect((await server.client.thread("uses").run(code)).logs).toBe("[]");
  expect(server.service.launcher.manifest?.apt).toContain("libreoffice");
});

test("it holds none of the host's settings", () => expectNoTrace(image, "PIP_CERT"));

testThreaded(twoCpus, [
  [
    "OpenCV",
    "import cv2, numpy as np; picture = np.full((1500, 1500), 7, 'uint8')",
    "picture[:] = 0",
    "cv2.setNumThreads(1); cv2.setNumThreads(2); int(cv2.GaussianBlur(picture, (9, 9), 0).mean())",
    "7",
  ],
]);

test("polars works after an eviction, and after a crash its variables are named as lost", async () => {
  const thread = twoCpus.client.newThread();
  const make = `import polars as pl; table = pl.DataFrame({"a": [1, 2] * 5000}); plan = table.lazy().group_by("a").len()`;
  const look = `plan.collect()["len"].to_list(), table["a"].sum()`;
  const logs = "([5000, 5000], 15000)";
  expect((await thread.run(`${make}\n${look}`)).logs).toBe(logs);
  await evict(twoCpus.service, thread.id);
  expect(await thread.run(look)).toMatchObject({ variables: "restored", lost_variables: [], logs });
  expect(await thread.run(CRASH)).toMatchObject({ variables: "lost", lost_variables: ["pl", "table", "plan"] });
  expect((await thread.run(`${make}\n${look}`)).logs).toBe(logs);
});
