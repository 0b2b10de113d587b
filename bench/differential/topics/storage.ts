import { actions, type Topic } from "./topic.js";

export const OPENPYXL: Topic = {
  imports: `import docx, openpyxl, openpyxl.chart, openpyxl.formatting.rule
from openpyxl.styles import Alignment, Font, NamedStyle, PatternFill`,
  kinds: {
    book: '$it.save("$it.xlsx")',
    sheet: "print($it.title, list($it.values), $it.merged_cells)",
    cell: "print($it.value, $it.font.b, $it.number_format)",
    report: '$it.save("$it.docx")',
    paragraph: "print($it.text, $it.style.name)",
  },
  actions: actions`
$$book = openpyxl.Workbook()
$$sheet = $book.active
$$sheet = $book.create_sheet("Sheet $id")
$$sheet = $sheet.parent.copy_worksheet($sheet)
$$cell = $sheet.cell($n + 1, 1)
$sheet.append(["row $id", $n, "=B1*2"])
$sheet.column_dimensions["ABCD"[$n]].width = $id
$sheet.row_dimensions[$n + 1].height = 20
$sheet.merge_cells("E$id:F$id")
$sheet.insert_rows(1)
$sheet.freeze_panes = "B2"
$sheet.conditional_formatting.add("B1:B$id", openpyxl.formatting.rule.DataBarRule("min", None, "max", None, "FF0000"))
$sheet.add_chart(openpyxl.chart.BarChart(), "H$id")
$cell.value = $id
$cell.font = Font(bold=True, size=$n + 9)
$cell.fill = PatternFill("solid", fgColor="FF00$n0"); $cell.alignment = Alignment(wrap_text=True)
$cell.number_format = "0.0" + "0" * $n
$cell.style = NamedStyle("style $id", font=Font(italic=True))
$$report = docx.Document()
$$paragraph = $report.add_paragraph("Text $id")
$$paragraph = $report.add_heading("Heading $id", $n)
$paragraph.add_run(" more").font.size = docx.shared.Pt($n + 9)
$report.add_table(1, 2).cell(0, 1).text = "$id"`,
  writes: actions`
$book.save("book$id.xlsx"); $$book = openpyxl.load_workbook("book$id.xlsx")`,
};

export const SQLITE: Topic = {
  imports: `import sqlite3
def connect(path):
    db = sqlite3.connect(path); db.execute("create table if not exists sales(id integer primary key, amount)")
    return db`,
  kinds: {
    database: 'print([tuple(row) for row in $it.execute("select * from sales")], $it.in_transaction)',
    memory: "print(list($it.iterdump()), $it.in_transaction)",
    cursor: "print($it.fetchone() is None, $it.lastrowid)",
    rows: "print([tuple(row) for row in $it])",
  },
  actions: actions`
$$memory = connect(":memory:")
with $memory: $memory.execute("insert into sales(amount) values ($id)")
with $memory: $memory.execute("update sales set amount = amount + $n")
$memory.execute("insert into sales(amount) values (-1)"); $memory.rollback()
$memory.row_factory = sqlite3.Row
$memory.create_function("twice", 1, lambda value: 2 * value)
$$cursor = $memory.cursor()
$cursor.execute("select * from sales")
$$rows = $memory.execute("select * from sales").fetchall()
$$rows = $database.execute("select amount, last_insert_rowid() from sales").fetchall()
$database.execute("pragma foreign_keys = on"); print($database2.execute("pragma foreign_keys").fetchall())`,
  writes: actions`
$$database = connect("shop$n.db")
$$database = connect("log$id.db"); $$database.execute("pragma journal_mode = wal").fetchall()
with $database: $database.executemany("insert into sales(amount) values (?)", [("x" * $id,)] * 20)
with $database: $database.execute("delete from sales where id % 3 = $n")`,
};

export const FILES: Topic = {
  imports: String.raw`import csv, gzip, io, json, logging, os, pathlib, zipfile
pathlib.Path("input.csv").write_text("".join(f"{n},é{n}\n" for n in range(4000)))`,
  kinds: {
    reader: "print($it.closed or $it.readline())",
    writer: "$it.close()",
    buffer: "print($it.tell(), $it.getvalue())",
    lines: "print(next($it, None))",
    path: "print($it.read_text())",
    log: '$it.warning("seen")',
  },
  actions: actions`
$$reader = open("/mnt/data/input.csv")
$$reader = open("/mnt/data/input.csv", "rb")
print($reader.closed or $reader.read(3000)[-9:])
print($reader.closed or next($reader, None))
$reader.closed or $reader.seek(0)
$reader.close()
$$lines = csv.reader(open("/mnt/data/input.csv"))
$$buffer = io.StringIO("start")
$buffer.write("$id")
json.dump({"n": $n}, $buffer)
$$log = logging.getLogger("job$n"); $$log.setLevel(10 * $n + 10)
logging.basicConfig(format="$id %(name)s %(message)s", force=True)
os.environ["STAGE"] = "$id"
print(os.getenv("STAGE"), os.getcwd())`,
  writes: actions`
$$writer = open("out$id.txt", "w")
$$writer = open("out$id.txt", "a+", encoding="utf-16")
$writer.closed or $writer.write("line $id\n")
$writer.closed or csv.writer($writer).writerows([[$id, "a,b"]] * 900)
$$path = pathlib.Path("note$n.txt").resolve(); $$path.write_text("$id")
with zipfile.ZipFile("all.zip", "a") as archive: archive.writestr("part$id", "$n")
os.makedirs("/mnt/data/folder$n", exist_ok=True); os.chdir("/mnt/data/folder$n")`,
};
