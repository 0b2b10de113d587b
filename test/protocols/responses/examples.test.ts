import { execFile } from "node:child_process";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { beforeEach, expect, test } from "vitest";
import { temporaryFolder } from "../../support/folders.js";
import { lastContent, modelForFile, search } from "../../support/model.js";
import { isPng, LOAD, REPORT, SALES, TOTALS } from "../../support/scenario.js";
import { serverForFile } from "../../support/server.js";
import { deleteContainersAfter, running } from "./sdk.js";

const model = modelForFile();
const server = serverForFile(() => ({ modelUrl: model.url }));
const example = (name: string): string =>
  fileURLToPath(new URL(`../../../examples/responses/${name}`, import.meta.url));
beforeEach(() => deleteContainersAfter(server.client));

async function node(cwd: string, ...args: string[]): Promise<string> {
  const env = { ...process.env, THREADBOX_URL: server.url, THREADBOX_API_KEY: server.key, MODEL: "scripted" };
  return (await promisify(execFile)(process.execPath, args, { cwd, env })).stdout;
}

test("analysis.mjs prints the code and saves the chart and the file", async () => {
  const folder = temporaryFolder();
  writeFileSync(join(folder, "sales.csv"), SALES);
  model.script(running(LOAD), "Loaded.", running(REPORT), "[Totals](sandbox:/mnt/data/totals.csv)");
  expect(await node(folder, example("analysis.mjs"), "sales.csv", "Load it.", "Report.")).toContain(REPORT);
  const results = readdirSync(join(folder, "results")).sort();
  const [chart, totals] = results.map((name) => readFileSync(join(folder, "results", name)));
  expect([isPng(chart ?? new Uint8Array()), String(totals)]).toEqual([true, TOTALS]);
});

test("documents.mjs answers and names its source", async () => {
  const folder = temporaryFolder();
  writeFileSync(join(folder, "manual.md"), "The warranty lasts 26 months.");
  model.script({ calls: [search("warranty")] }, "26 months【0†source】.");
  expect(await node(folder, example("documents.mjs"), "How long?", "manual.md")).toBe(
    "26 months.\nSources: manual.md\n",
  );
});

test.each(["ai-sdk.mjs", "agents.mjs"])("%s answers from the code's output", async (name) => {
  model.script(running("print(6 * 7)"), lastContent);
  // Evaluated in this folder, where its SDK is installed.
  const source = readFileSync(example(name), "utf8");
  expect(await node(import.meta.dirname, "--input-type=module", "-e", source, "Six times seven?")).toBe("42\n\n");
});
