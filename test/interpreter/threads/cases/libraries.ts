import type { Case } from "./case.js";

export const LIBRARIES: Case[] = [
  [
    "a chart can be drawn on further",
    `import matplotlib.pyplot as plt, numpy as np, pandas as pd
figure, (axes, other) = plt.subplots(1, 2, figsize=(4, 2), sharey=True, layout="constrained")
(line,) = axes.plot([1, 2], label="a"); axes.legend(); picture = other.imshow(np.eye(2)); figure.colorbar(picture)
axes.yaxis.set_major_formatter(lambda value, place: f"{value}%")
dated = pd.Series([1, 3], pd.date_range("2024-01-01", periods=2)).plot(ax=plt.figure(figsize=(2, 2)).gca())`,
    `line.set_color("red"); axes.plot([2, 1]); axes.set_ylim(0, 5); picture.set_clim(0, 9); display(figure)
figure.canvas.draw(); plt.sca(dated); plt.title("t"); other.get_ylim()`,
  ],
  [
    "a workbook can still be given column widths and styles",
    `import openpyxl, openpyxl.chart, zipfile
from openpyxl.styles import Font, PatternFill
def parts(path): return [zipfile.ZipFile(path).read(n) for n in zipfile.ZipFile(path).namelist() if "docProps" not in n]
book = openpyxl.Workbook(); sheet = book.active; sheet.append(["a", 1]); cell = sheet["A1"]; cell.font = Font(bold=True)
sheet.merge_cells("C1:D1"); sheet.column_dimensions["A"].width = 9; sheet.add_table(openpyxl.worksheet.table.Table(displayName="T", ref="A1:A2"))
chart = openpyxl.chart.BarChart(); chart.add_data(openpyxl.chart.Reference(sheet, 2, 1, 2, 1)); sheet.add_chart(chart, "F1")
book.save("first.xlsx"); opened = openpyxl.load_workbook("first.xlsx"); reading = pd.ExcelFile("first.xlsx")`,
    `cell.value = "b"; chart.title = "t"; print(pd.read_excel(reading))
for each in book, opened:
    page = each.active; page.column_dimensions["B"].width = 20; page.row_dimensions[3].height = 30; page.append([2])
    page["B1"].font = Font(bold=True); page["B2"].fill = PatternFill("solid", fgColor="FF0000"); each.save("b.xlsx"); print(parts("b.xlsx"))`,
  ],
  [
    "cells whose styles became alike after a save keep them apart",
    `styled = openpyxl.Workbook(); left, right = styled.active["A1"], styled.active["B1"]
left.number_format, right.number_format = "0.0", "0.00"; styled.save("s.xlsx"); left.number_format = right.number_format = "0%"`,
    `right.number_format = "0.000"; styled.save("s.xlsx")
assert [each.number_format for each in openpyxl.load_workbook("s.xlsx").active[1]] == ["0%", "0.000"]
parts("s.xlsx")`,
  ],
  [
    "a writer of workbooks goes on to a whole file",
    `writers = [pd.ExcelWriter(f"{engine}.xlsx", engine=engine) for engine in ("openpyxl", "xlsxwriter")]
for each in writers: pd.DataFrame({"a": ["x"]}).to_excel(each, sheet_name="one")`,
    `for each in writers: pd.DataFrame({"b": ["y"]}).to_excel(each, sheet_name="two"); each.close()
[pd.read_excel(f"{engine}.xlsx", sheet_name=None) for engine in ("openpyxl", "xlsxwriter")]`,
  ],
  [
    "a paragraph is still part of its document, and a slide of its deck",
    `import docx, pptx
document = docx.Document(); paragraph = document.add_paragraph("one"); grid = document.add_table(1, 1); inch = docx.shared.Inches(1)
deck = pptx.Presentation(); slide = deck.slides.add_slide(deck.slide_layouts[0])`,
    `paragraph.add_run(" two").bold = True; grid.cell(0, 0).text = "c"; slide.shapes.title.text = "t"; deck.slides.add_slide(deck.slide_layouts[1])
document.save("a.docx"); deck.save("a.pptx"); inch, hash(tuple(parts("a.docx"))), hash(tuple(parts("a.pptx")))`,
  ],
  [
    "fitted models predict, and go on learning",
    `from sklearn import compose, ensemble, linear_model, neighbors, pipeline, preprocessing
import statsmodels.formula.api as smf, scipy.interpolate
data = pd.DataFrame({"x": np.arange(20.), "k": list("ab") * 10}); data["y"] = data.x ** 2 % 7
steps = compose.make_column_transformer((preprocessing.OneHotEncoder(), ["k"]), (preprocessing.FunctionTransformer(lambda v: v * 2), ["x"]))
forest = pipeline.make_pipeline(steps, ensemble.RandomForestRegressor(3, random_state=0)).fit(data, data.y)
online = linear_model.SGDRegressor(random_state=0).partial_fit(data[["x"]], data.y)
near = neighbors.KNeighborsRegressor(2).fit(data[["x"]], data.y)
fit = smf.ols("y ~ np.log1p(x) + center(x) + C(k)", data).fit(); data["x"] += 1; spline = scipy.interpolate.CubicSpline(data.x, data.y)`,
    `forest.predict(data), forest[0] is steps, online.partial_fit(data[["x"]], data.y).coef_, near.predict(data[["x"]]), \\
fit.params, fit.predict(data.head(2)), spline(1.5)`,
  ],
  [
    "pictures, pages, graphs and formulas",
    `from PIL import Image
import bs4, networkx, sympy, plotly.graph_objects as go, xml.etree.ElementTree as ET
Image.new("RGB", (2, 2), "red").save("a.png"); photo = Image.open("a.png")
soup = bs4.BeautifulSoup("<p>" + "<b>x</b>" * 2000, "lxml"); bold = soup.b
graph = networkx.path_graph(3); nodes, part = graph.nodes, graph.subgraph([0, 1])
x = sympy.Symbol("x", positive=True); f = sympy.Function("f"); formula = f(x) + sympy.sqrt(x**2); fast = sympy.lambdify(x, sympy.sin(x))
plot = go.Figure(go.Bar(y=np.arange(2))); bar = plot.data[0]; root = ET.fromstring("<a><b/></a>"); child = root[0]`,
    `bold.string = "y"; graph.add_edge(0, 0); graph.add_node(9); bar.name = "n"; child.text = "t"
photo.format, photo.getpixel((0, 0)), soup.text[:3], nodes, part.edges, formula.diff(x).subs(f(x), x).doit(), fast(1), plot.data, ET.tostring(root)`,
  ],
  [
    "a picture keeps its text and its EXIF tags",
    `tagged = Image.open("a.png"); tagged.getexif()[274] = 3`,
    "tagged.text, dict(tagged.getexif())",
  ],
  [
    "formulas are not worked out again",
    `factored = [sympy.factor(2 * x + 2), sympy.Mul(2, 3, evaluate=False), sympy.Eq(x, x, evaluate=False), sympy.Max(x, 1)]
factored += [sympy.Not(x > 1, evaluate=False), sympy.Poly(x**2), sympy.FiniteSet(x, 1), sympy.ImmutableMatrix([x])]
factored += [sympy.Piecewise((x, x > 1), (0, True)), sympy.Integral(sympy.sin(0, evaluate=False), x), 2 * sympy.MatrixSymbol("M", 2, 2)]`,
    "factored, [each.subs(x, 2).doit() for each in factored], factored[0] in {sympy.factor(2 * x + 2)}",
  ],
  [
    "time zones, palettes, PDF pages and what surrounds an XML document",
    `import datetime, dateutil.tz, fpdf, lxml.etree, pdfplumber
feed = lxml.etree.fromstring("<!DOCTYPE a><?style x?><a/><!--end-->")
def noon(day): return datetime.datetime(2024, 3, day, 12, tzinfo=dateutil.tz.gettz("America/New_York"))
saturday = noon(9); icon = Image.new("P", (1, 1)); icon.putpalette([1, 2, 3, 4], "RGBA")
letter = fpdf.FPDF(); letter.add_page(); letter.set_font("helvetica"); letter.cell(text="Dear"); letter.output("a.pdf")
first_page = pdfplumber.open("a.pdf").pages[0]`,
    `noon(11) - saturday, icon.convert("RGBA").getpixel((0, 0)), first_page.extract_text(), lxml.etree.tostring(feed.getroottree())`,
  ],
];
