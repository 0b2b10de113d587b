import { execFile } from "node:child_process";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { temporaryFolder } from "../../support/folders.js";
import { modelForFile } from "../../support/model.js";
import { serverForFile } from "../../support/server.js";
import * as flows from "./flows.js";

const model = modelForFile();
const server = serverForFile(() => ({ modelUrl: model.url }));

/** With the two variables that are the whole of the migration. */
async function runExample(name: string, args: string[] = [], cwd = temporaryFolder()): Promise<string> {
  const script = fileURLToPath(new URL(`../../../examples/assistants/${name}`, import.meta.url));
  const env = { OPENAI_BASE_URL: `${server.url}/v1`, OPENAI_API_KEY: server.key };
  return (await promisify(execFile)(process.execPath, [script, ...args], { cwd, env })).stdout;
}

test("tutor.mjs prints the code, its output and the answer", async () => {
  flows.scriptTutor(model);
  expect(await runExample("tutor.mjs")).toBe(`${flows.SOLVER}\n=> [1]\n\n${flows.SOLUTION}\n`);
});

test("chart.mjs saves the chart and the totals", async () => {
  flows.scriptChart(model);
  const folder = temporaryFolder();
  expect(await runExample("chart.mjs", [], folder)).toContain(flows.CHART_ANSWER);
  const saved = (ending: string) => readdirSync(folder).filter((name) => name.endsWith(ending));
  expect(saved("totals.csv").map((name) => readFileSync(join(folder, name), "utf8"))).toEqual([flows.TOTALS]);
  expect(saved(".png")).toHaveLength(1);
});

test("document.mjs prints the answer and its source", async () => {
  flows.scriptManual(model);
  const path = join(temporaryFolder(), "manual.pdf");
  writeFileSync(path, await flows.makeManual(server.client));
  expect(await runExample("document.mjs", [path, "Warranty?"])).toMatch(
    /26 months\.(【\d+†source】)\n\1 manual\.pdf\n$/,
  );
});

test("functions.mjs answers both calls", async () => {
  const calls = ["Asia/Tokyo", "America/Lima"].map((zone) => ({ name: "local_time", arguments: { zone } }));
  model.script({ calls }, (request) => flows.resultsIn(request).join(" and "));
  expect(await runExample("functions.mjs")).toMatch(/ GMT\+9 and .* GMT-5\n$/);
});
