import { beforeAll, expect, test } from "vitest";
import { py } from "../interpreter/threads/cases/case.js";
import { serverForFile } from "../support/server.js";

const server = serverForFile();
const run = (code: string) => server.client.thread("fonts").run(code);

beforeAll(async () => {
  const { logs } =
    await run(`import matplotlib.pyplot as plt, matplotlib.mathtext, matplotlib.textpath, pdf2image, numpy
def faces(label):
    glyphs = matplotlib.mathtext.MathTextParser("path").parse(label).glyphs
    return list(dict.fromkeys(glyph[0].family_name for glyph in glyphs))`);
  expect(logs).toBe("");
});

test.each([
  "ยอดขาย ການຂາຍ ការလက်",
  "बिक्री বিক্রয় விற்பனை అమ్మకాలు ಮಾರಾಟ വിൽപ്പന વેચાણ ਵਿਕਰੀ ପଣ୍ୟ විකුණුම්",
  "📈 ✅ ⚠️ 🟢",
  py`销售 $x^2 + \text{额}$ बिक्री`,
])("the label %s has its glyphs, also in bold and in a font that is not there", async (label) => {
  const code = `plt.title(r"${label}"); plt.xlabel(r"${label}", weight="bold", family="Futura"); plt.show()`;
  expect(await run(code)).toMatchObject({ logs: "", images: [expect.anything()] });
});

test("text beside and within a formula comes from the font that has it", async () => {
  expect((await run(py`faces(r"销 $x$"), faces(r"$\text{ข}$")`)).logs).toBe(
    "(['Noto Sans CJK SC', 'DejaVu Sans'], ['Noto Sans Thai'])",
  );
});

test("a conjunct is one glyph, alone and beside a formula", async () => {
  const code = `width = lambda text: matplotlib.textpath.TextPath((0, 0), text).get_extents().width
bool(width("क्ष") < 1.5 * width("क")), len(matplotlib.mathtext.MathTextParser("path").parse("क्ष$x$").glyphs)`;
  expect((await run(code)).logs).toBe("(True, 2)");
});

test("two emoji in a PDF look different", async () => {
  const code = `figure = plt.figure(figsize=(2, 1)); figure.text(0.1, 0.3, "📈", size=30); figure.text(0.6, 0.3, "🚀", size=30)
figure.savefig("a.pdf"); plt.close()
left, right = numpy.hsplit(numpy.array(pdf2image.convert_from_path("a.pdf", grayscale=True)[0], int), 2)
bool(abs(left - right).mean() > 5)`;
  expect((await run(code)).logs).toBe("True");
});

test("characters that no font has cost one sentence in each cell that draws them", async () => {
  const code = py`plt.title("\U0010fffd 🫨"); plt.xlabel("🫨 $x$"); plt.savefig("a.png"); plt.show()`;
  const sentence = expect.stringMatching(/^\[[^\n]*boxes in their place: 🫨, U\+10FFFD\.\]\n$/);
  expect([(await run(code)).logs, (await run(code)).logs]).toEqual([sentence, sentence]);
});

test("a word cloud takes a font that has its words, and says so when none has all", async () => {
  const cloud = (words: string) => `from wordcloud import WordCloud; WordCloud().generate("${words}").font_path`;
  expect((await run(cloud("销售 数据 data"))).logs).toMatch(/^'.*NotoSansCJK.*'$/);
  expect((await run(cloud("销售 数据 ขาย"))).logs).toMatch(/^.*\n\[.*boxes in their place: ข, ย, า;.*\]\n$/);
});

const PILLOW = `from PIL import Image, ImageDraw, ImageFont
def draw(text, font=None):
    ImageDraw.Draw(Image.new("RGB", (99, 99))).text((0, 0), text, font=font and ImageFont.truetype(font, 9))`;
const REPORTLAB = `from reportlab import platypus; from reportlab.pdfbase import pdfmetrics, ttfonts
def draw(text, font=None):
    if font: pdfmetrics.registerFont(ttfonts.TTFont(font, font))
    style = platypus.paragraph.ParagraphStyle("a", fontName=font or "Helvetica")
    platypus.SimpleDocTemplate("a.pdf").build([platypus.Paragraph(text, style)])`;

test.each([
  ["Pillow", "None", PILLOW, "Łź", "Ł, ź"],
  ["Pillow", `"arial.ttf"`, PILLOW, "你好", "你, 好"],
  ["reportlab", "None", REPORTLAB, "₂₹", "₂, ₹"],
  ["reportlab", `"arial.ttf"`, REPORTLAB, "你好", "你, 好"],
])("boxes from %s in the font %s cost one sentence, naming a font that draws none", async (...row) => {
  const [library, font, define, text, names] = row;
  const { logs } = await run(`${define}\nfor each in "${text}": draw("a " + each, ${font})`);
  const advised = new RegExp(`^\\[${library}'s font .*: ${names}; (\\S+) has them\\.\\]\\n$`).exec(logs)?.[1];
  expect(advised, logs).toBeDefined();
  expect((await run(`draw("a ${text}", "${advised}")`)).logs).toBe("");
});

test.each([
  ["Pillow", PILLOW, py`draw("Il1 .,|\nO0"); draw("e\u0301 ≥\u00a0\u202f\u200d", "arial.ttf")`],
  ["Pillow's colour emoji", PILLOW, py`_ = ImageFont.truetype("NotoColorEmoji.ttf", 109).getmask2("📈 ❤️", "RGBA")`],
  ["reportlab", REPORTLAB, py`draw("é € – • α ≥ ✓\u00a0a\nb"); draw("Łódź\u00a0a", "arial.ttf")`],
])("text that %s can draw gets no sentence", async (_, define, code) => {
  expect((await run(`${define}\n${code}`)).logs).toBe("");
});
