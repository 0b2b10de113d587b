// The four flows that every client is put through: what the model says, and what it must have been told.
import { readFileSync } from "node:fs";
import { expect } from "vitest";
import type { Client, Json } from "../../support/client.js";
import { code, lastContent, type ScriptedModel, search } from "../../support/model.js";

export const EQUATION = "I need to solve the equation `3x + 11 = 14`. Can you help me?";
export const SOLVER = 'from sympy import *\nx = symbols("x")\nsolve(Eq(3 * x + 11, 14), x)';
/** The list in it can only have come from the cell. */
export const SOLUTION = "The solutions are [1].";

export function scriptTutor(model: ScriptedModel): void {
  model.script({ calls: [code(SOLVER)] }, (request) => `The solutions are ${lastContent(request).trim()}.`);
}

export const SALES = readFileSync(new URL("../../../examples/sales.csv", import.meta.url));
export const TOTALS = "region,revenue\nNorth,8100\nSouth,5860\nWest,4950\n";
const TOTALS_URL = "sandbox:/mnt/data/totals.csv";
/** The emoji is two UTF-16 units and one code point, so the link begins at 20. */
export const CHART_ANSWER = `📈 Here it is: [csv](${TOTALS_URL})`;
const TOTALS_LINK = { type: "file_path", text: TOTALS_URL, start_index: 20, end_index: 48 };

export function scriptChart(model: ScriptedModel): void {
  model.script((request) => {
    const path = /^- (\/mnt\/data\/.*\.csv)$/m.exec(request.messages[0].content)?.[1];
    const lines = [
      "import pandas as pd",
      `totals = pd.read_csv("${path}").groupby("region").revenue.sum()`,
      'totals.to_csv("totals.csv")',
      "totals.plot.bar();",
    ];
    return { calls: [code(lines.join("\n"))] };
  }, CHART_ANSWER);
}

/** Checks the answer, and returns the id of the file that it links. */
export async function expectChart(client: Client, { content }: Json): Promise<string> {
  expect(content).toMatchObject([
    { type: "image_file" },
    { text: { value: CHART_ANSWER, annotations: [TOTALS_LINK] } },
  ]);
  const { file_id } = content[1].text.annotations[0].file_path;
  expect((await client.download(content[0].image_file.file_id)).toString("latin1", 1, 4)).toBe("PNG");
  expect((await client.download(file_id)).toString()).toBe(TOTALS);
  return file_id;
}

export const WARRANTY = "The warranty lasts 26 months.";
export const CITED_ANSWER = /^The warranty lasts 26 months\.【\d+†source】$/;

/** A PDF too long to go into a prompt whole, with one page on the warranty. */
export async function makeManual(client: Client): Promise<Buffer> {
  const source = `
from reportlab.pdfgen.canvas import Canvas
canvas = Canvas("manual.pdf")
for page in range(20):
    for line in range(30):
        canvas.drawString(72, 750 - 20 * line, f"Tighten bolt {line} of panel {page} before you go on.")
    if page == 13:
        canvas.drawString(72, 100, "${WARRANTY}")
    canvas.showPage()
canvas.save()`;
  const thread = client.thread("manual");
  const pdf = await client.download((await thread.run(source)).files[0]?.id ?? "");
  await client.call("DELETE", thread.path);
  return pdf;
}

/** Repeats the sentence on the warranty, with the marker of the passage that holds it. */
export function citeWarranty(shown: string): string {
  const [, marker, sentence] = /(【\d+†source】)[^【]*(The warranty [^.]*\.)/.exec(shown) ?? [];
  return `${sentence}${marker}`;
}

export function scriptManual(model: ScriptedModel): void {
  model.script({ calls: [search("warranty")] }, (request) => citeWarranty(lastContent(request)));
}

/** Checks the answer, and returns its citation. */
export async function expectCitation(client: Client, { content: [{ text }] }: Json): Promise<Json> {
  expect(text.value).toMatch(CITED_ANSWER);
  const span = { start_index: WARRANTY.length, end_index: text.value.length };
  expect(text.annotations).toMatchObject([{ type: "file_citation", ...span }]);
  const [{ file_citation }] = text.annotations;
  expect(await client.call("GET", `/files/${file_citation.file_id}`)).toMatchObject({ filename: "manual.pdf" });
  return file_citation;
}

export const WEATHER_TOOL = {
  type: "function",
  function: { name: "get_weather", parameters: { type: "object", properties: { city: { type: "string" } } } },
} as const;
export const FORECAST = "Oslo: 4 °C, Lima: 22 °C";

export const weather = (city: string) => ({ name: "get_weather", arguments: { city } });

export function forecastFor(city: string): string {
  return `${city}: ${{ Oslo: 4, Lima: 22 }[city]} °C`;
}

/** Last call first, since the order must not matter. */
export function weatherOutputs(run: Json): { tool_call_id: string; output: string }[] {
  return run.required_action.submit_tool_outputs.tool_calls
    .map((call: Json) => ({ tool_call_id: call.id, output: forecastFor(JSON.parse(call.function.arguments).city) }))
    .reverse();
}

export function resultsIn(request: Json): string[] {
  return request.messages.filter(({ role }: Json) => role === "tool").map(({ content }: Json) => content);
}

export function scriptWeather(model: ScriptedModel): void {
  model.script({ calls: [weather("Oslo"), weather("Lima")] }, (request) => resultsIn(request).join(", "));
}
