"""Run as a cell: writes the documents that the extraction tests read."""

import zipfile
from pathlib import Path

from docx import Document
from docx.oxml import parse_xml
from openpyxl import Workbook
from PIL import Image
from pptx import Presentation
from reportlab.pdfbase.pdfmetrics import registerFont
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas

registerFont(TTFont("Hei", "/usr/share/fonts/truetype/wqy/wqy-microhei.ttc"))
for name, password in [("manual.pdf", None), ("locked.pdf", "secret")]:
    canvas = Canvas(name, encrypt=password)
    canvas.drawString(72, 720, "The warranty lasts 26 months.")
    canvas.showPage()
    canvas.setFont("Hei", 12)
    canvas.drawString(72, 720, "保修期为二十六个月。")
    canvas.save()
Path("blob").write_bytes(Path("manual.pdf").read_bytes())
Path("cut.pdf").write_bytes(Path("manual.pdf").read_bytes()[:400])
Image.new("RGB", (80, 80), "white").save("scan.pdf")
Image.effect_noise((80, 80), 50).save("photo.png")
Image.effect_noise((80, 80), 50).save("photo.jpg")

report = Document()
report.sections[0].header.paragraphs[0].text = "Confidential"
report.add_heading("Annual report")
for row, values in zip(report.add_table(2, 2).rows, [("Region", "Sales"), ("North", "41")], strict=True):
    row.cells[0].text, row.cells[1].text = values
changes = report.add_paragraph("The fee is ")._p
word = 'xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main"'
changes.append(parse_xml(f"<w:del {word}><w:r><w:delText>ten</w:delText></w:r></w:del>"))
changes.append(parse_xml(f"<w:ins {word}><w:r><w:t>twelve</w:t></w:r></w:ins>"))
report.save("report.docx")
Path("cut.docx").write_bytes(Path("report.docx").read_bytes()[:2000])

deck = Presentation()
for title in ["Goals", "Risks"]:
    slide = deck.slides.add_slide(deck.slide_layouts[5])
    slide.shapes.title.text = title
slide.shapes.add_group_shape().shapes.add_textbox(0, 0, 100, 100).text = "Inside a group"
slide.notes_slide.notes_text_frame.text = "Speak slowly"
deck.save("deck.pptx")

Workbook().save("sheet.xlsx")
with zipfile.ZipFile("endless.docx", "w", zipfile.ZIP_DEFLATED) as archive:
    archive.writestr("word/document.xml", f"<w:p {word}><w:t>{'word ' * 5_000_000}</w:t></w:p>")
