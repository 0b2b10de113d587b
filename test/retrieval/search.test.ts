import type OpenAI from "openai";
import { beforeAll, describe, expect, test } from "vitest";
import { Retrieval } from "../../src/retrieval/retrieval.js";
import { serverForFile } from "../support/server.js";
import { type Library, libraryOf, sdkOf } from "./library.js";

const server = serverForFile();

describe("by words", () => {
  let library: Library;
  const filler = (count: number): string => "The committee met and noted the usual business.\n".repeat(count);
  const minutes = `${filler(3000)}The boiler's warranty expires in March 2031.\n${filler(2000)}`;
  beforeAll(async () => {
    library = await libraryOf(server.client, {
      "minutes.txt": minutes,
      "kettle.txt": "The kettle has a warranty.",
      "zh-leave.txt": "员工每年可以享受十五天带薪年假，须提前向部门经理申请。",
      "zh-cat.txt": "我的猫喜欢吃鱼，每年体检一次，使用iPhone15预约。",
      "ja.txt": "東京タワーの高さは333メートルです。",
      "ko.txt": "직원은 매년 유급휴가를 사용할 수 있습니다.",
      "th.txt": "พนักงานมีสิทธิลาพักร้อนประจำปี",
      "fr.txt": "Le café de l'hôtel ferme tôt.",
      "ru.txt": "Отпуск оплачивается.",
      "code.py": "def parse_invoice(path): ...",
    });
  });

  test.each([
    ["员工有多少天年假？", "zh-leave.txt"],
    ["带薪", "zh-leave.txt"],
    ["猫吃什么", "zh-cat.txt"],
    ["鱼", "zh-cat.txt"],
    ["ｉｐｈｏｎｅ15", "zh-cat.txt"],
    ["タワーの高さ", "ja.txt"],
    ["휴가는 며칠", "ko.txt"],
    ["ลาพักร้อน", "th.txt"],
    ["CAFE hotel", "fr.txt"],
    ["ОТПУСК", "ru.txt"],
    ["parsing invoices", "code.py"],
    ['kettle" OR store:* NEAR(', "kettle.txt"],
  ])("%s finds %s first", async (query, name) => {
    expect((await library.find(query))[0]).toBe(name);
  });

  test("one sentence is found in a long document, whose whole text can still be had", async () => {
    const [best] = await library.search("When does the boiler warranty expire?");
    expect(best?.content[0]?.text).toContain("March 2031");
    expect(best?.content[0]?.text.length).toBeLessThanOrEqual(3200);
    expect(await library.text("minutes.txt")).toBe(minutes);
  });

  test("scores fall from at most 1, and a threshold or a count cuts the list", async () => {
    const scores = (await library.search("kettle warranty")).map(({ score }) => score);
    expect(scores[0]).toBe(1);
    expect(scores.at(-1)).toBeLessThan(0.5);
    expect(await library.find("kettle warranty", { ranking_options: { score_threshold: 0.6 } })).toEqual([
      "kettle.txt",
    ]);
    expect(await library.find("committee")).toHaveLength(10);
    expect(await library.find("committee", { max_num_results: 3 })).toHaveLength(3);
  });

  test("several queries find what each would, and one with no match finds nothing", async () => {
    expect((await library.find(["kettle", "猫"])).sort()).toEqual(["kettle.txt", "zh-cat.txt"]);
    expect(await library.find(["zeppelin", "?!"])).toEqual([]);
  });

  test("another tenant's documents are neither found nor counted", async () => {
    const before = await library.search("kettle warranty");
    await libraryOf(await server.clientOf("other"), { "a.txt": "kettle", "b.txt": "kettle zeppelin" });
    const after = await library.search("kettle warranty");
    expect(after.map(({ file_id }) => file_id)).toEqual(before.map(({ file_id }) => file_id));
    expect(after[1]?.score).toBeCloseTo(before[1]?.score ?? 0, 2);
    expect(await library.find("zeppelin")).toEqual([]);
  });
});

describe("filters", () => {
  let library: Library;
  const attributes = {
    a: { year: 2020, region: "eu", draft: true },
    b: { year: 2024, region: "us" },
    c: { year: "2024" },
  };
  beforeAll(async () => {
    library = await libraryOf(server.client, { a: "report", b: "report", c: "report" });
    for (const [name, own] of Object.entries(attributes)) {
      await sdkOf(server).vectorStores.files.update(library.idOf(name), { ...library.inStore, attributes: own });
    }
  });
  const is = (key: string, type: string, value: unknown) => ({ key, type, value });

  test.each([
    [is("year", "eq", 2024), "b"],
    [is("year", "ne", 2024), "ac"],
    [is("year", "gt", 2020), "b"],
    [is("year", "gte", 2020), "ab"],
    [is("year", "lt", 2024), "a"],
    [is("year", "lte", 2024), "ab"],
    [is("region", "gt", "f"), "b"],
    [is("draft", "eq", true), "a"],
    [is("region", "in", ["eu", "asia"]), "a"],
    [is("region", "nin", ["eu"]), "bc"],
    [is("constructor", "gte", ""), ""],
    [
      {
        type: "and",
        filters: [is("year", "gte", 2020), { type: "or", filters: [is("region", "eq", "us"), is("x", "eq", 1)] }],
      },
      "b",
    ],
  ])("%j keeps '%s'", async (filter, names) => {
    expect((await library.find("report", { filters: filter as OpenAI.ComparisonFilter })).sort().join("")).toBe(names);
  });

  test("a result carries its file's attributes", async () => {
    expect((await library.search("report"))[0]?.attributes).toEqual(attributes.a);
  });

  test("a filter that is nested without end is refused", async () => {
    const body = `{"query":"x","filters":${'{"type":"or","filters":['.repeat(5000)}${"]}".repeat(5000)}}`;
    const refusal = await server.client.refusal("POST", `/vector_stores/${library.id}/search`, body);
    expect(refusal).toMatchObject({ status: 400, message: expect.stringContaining("at most 8 deep") });
  });
});

test("plain files are read once and searched with no store to be seen, and another tenant's are left out", async () => {
  const client = await server.clientOf("plain");
  const [tea, cake] = [await client.upload("tea.txt", "Steep the tea."), await client.upload("cake.txt", "Tea cake.")];
  const foreign = await server.client.upload("secret.txt", "Secret tea.");
  const engine = new Retrieval({ ...server.service, embedder: undefined });
  const both = await engine.whenReady({ tenant: "plain", fileIds: [tea, cake] });
  const first = both.find(({ fileId }) => fileId === tea);
  const scope = { tenant: "plain", fileIds: [tea, foreign, "file-gone"] };
  expect(await engine.whenReady(scope)).toEqual([{ ...first, filename: "tea.txt", status: "completed", tokens: 4 }]);
  expect((await engine.search(scope, { queries: ["tea"] })).map(({ text }) => text)).toEqual(["Steep the tea."]);
  expect((await client.call("GET", "/vector_stores")).data).toEqual([]);
  await engine.close();
});
