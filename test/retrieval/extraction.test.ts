import { readFileSync } from "node:fs";
import { basename } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { serverForFile } from "../support/server.js";
import { type Documents, type Library, libraryOf } from "./library.js";

const server = serverForFile();

/** The files that a cell writes. */
async function madeBy(code: string): Promise<Documents> {
  const thread = server.client.thread("author");
  const step = await thread.run(code);
  expect(step.outcome, step.logs).toBe("ok");
  const documents: Documents = {};
  for (const { id, path } of step.files) documents[basename(path)] = await server.client.download(id);
  await server.client.call("DELETE", thread.path);
  return documents;
}

describe("formats", () => {
  let library: Library;
  const source = "def area(r):\n    return 3.14 * r ** 2  # <b>not markup</b> \\u00e9\n";
  beforeAll(async () => {
    library = await libraryOf(server.client, {
      ...(await madeBy(readFileSync(new URL("make-documents.py", import.meta.url), "utf8"))),
      "page.html": `<title>Menu</title><style>p{color:red}</style><script>var hidden</script><!-- unseen -->
        <p>Fish &amp;
        <b>ch</b>ips<table><tr><td>Cod<td>9</table><pre>a\n  b</pre>last<br>line`,
      "data.json": String.raw`{"city": "\u5317\u4eac \ud83d\ude00", "path": "C:\\users", "quote": "\u0022"}`,
      "area.py": source,
      "notes.md": "# Notes\r\n\r\n- one\r\n",
      "empty.txt": " \n",
      "fake.pdf": "<html>404 Not Found</html>",
      "letter.rtf": String.raw`{\rtf1\ansi Hello}`,
      'it\'s "odd" $(name).txt': "still read",
    });
  });

  test.each([
    ["manual.pdf", "The warranty lasts 26 months.\n\n保修期为二十六个月。"],
    ["blob", "The warranty lasts 26 months.\n\n保修期为二十六个月。"],
    ["report.docx", "Annual report\nRegion | Sales\nNorth | 41\nThe fee is twelve\nConfidential\n"],
    ["deck.pptx", "Goals\n\nRisks\nInside a group\nSpeak slowly\n\n"],
    ["page.html", "Menu\nFish & chips\nCod | 9\na\n  b\nlast\nline"],
    ["data.json", String.raw`{"city": "北京 😀", "path": "C:\\users", "quote": "\u0022"}`],
    ["area.py", source],
    ["notes.md", "# Notes\n\n- one\n"],
    ['it\'s "odd" $(name).txt', "still read"],
  ])("%s is read as a person would see it", async (name, text) => {
    expect((await library.entry(name)).last_error).toBeNull();
    expect(await library.text(name)).toBe(text);
  });

  test.each([
    ["locked.pdf", "invalid_file", /password/],
    ["cut.pdf", "invalid_file", /damaged/],
    ["fake.pdf", "invalid_file", /not a PDF/],
    ["scan.pdf", "invalid_file", /OCR/],
    ["cut.docx", "invalid_file", /could not be parsed/],
    ["endless.docx", "invalid_file", /five million tokens/],
    ["empty.txt", "invalid_file", /no text/],
    ["photo.png", "unsupported_file", /not supported/],
    ["photo.jpg", "unsupported_file", /not supported/],
    ["sheet.xlsx", "unsupported_file", /not supported/],
    ["letter.rtf", "unsupported_file", /not supported/],
  ])("%s fails, and its status says why", async (name, code, message) => {
    const last_error = { code, message: expect.stringMatching(message) };
    expect(await library.entry(name)).toMatchObject({ status: "failed", usage_bytes: 0, last_error });
  });

  test("reading leaves no thread, sandbox or generated file behind", async () => {
    await expect.poll(() => server.service.pool.gauges.total).toBe(0);
    expect(await server.service.store.db.selectFrom("threads").select("id").execute()).toEqual([]);
    expect((await server.client.call("GET", "/files?purpose=assistants_output")).data).toEqual([]);
  });
});

describe("encodings", () => {
  const mixed = "Grüße aus Köln, привет, 你好 😀\n";
  const samples = [
    ...["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"].map((encoding) => [encoding, mixed]),
    ["cp1252", "Le café coûte 3 € à Noël, près de l’hôtel.\n"],
    ["cp1252", "Die Größe der Tür ändert sich.\n"],
    ["cp1252", "¿Cuántos años tiene el niño?\n"],
    ["cp1252", "The “naïve” plan – it’s £5 for ½ a m².\n"],
    ["cp1252", "José, Müller, François, Søren and Iñaki met in São Paulo.\n"],
    ["cp1250", "Zażółć gęślą jaźń, proszę pana.\n"],
    ["cp1250", "Příliš žluťoučký kůň úpěl ďábelské ódy.\n"],
    ["cp1254", "Çalışanlar yılda yirmi gün izin kullanır, değil mi?\n"],
    ["cp1257", "Darbuotojai turi teisę į kasmetines atostogas ir išmokų dalį.\n"],
    ["cp1251", "Сотрудники имеют право на ежегодный оплачиваемый отпуск.\n"],
    ["cp1253", "Οι εργαζόμενοι δικαιούνται ετήσια άδεια με αποδοχές κάθε χρόνο.\n"],
    ["cp1255", "העובדים זכאים לחופשה שנתית בתשלום בכל שנה של עבודה.\n"],
    ["cp1256", "يحق للموظفين الحصول على إجازة سنوية مدفوعة الأجر في كل عام.\n"],
    ["cp874", "พนักงานมีสิทธิลาพักร้อนประจำปีโดยได้รับค่าจ้าง\n"],
    ["cp932", "従業員は毎年、有給休暇を取得する権利があります。\n"],
    ["gbk", "员工每年可以享受带薪年假，请提前向部门经理申请。\n"],
    ["cp950", "員工每年可以享受帶薪年假，請提前向部門經理申請。\n"],
    ["cp949", "직원은 매년 유급 휴가를 사용할 권리가 있습니다.\n"],
    ["koi8-r", "# coding: koi8-r\nname = 'да'\n"],
  ].map(([encoding = "", text = ""], index) => ({ encoding, text, name: `${index}.txt` }));
  let library: Library;
  beforeAll(async () => {
    const code = `for s in ${JSON.stringify(samples)}: open(s["name"], "w", encoding=s["encoding"]).write(s["text"])`;
    library = await libraryOf(server.client, await madeBy(code));
  });

  test.each(samples)("$text is read from $encoding", async ({ name, text }) => {
    expect(await library.text(name)).toBe(text);
  });
});
