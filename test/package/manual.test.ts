import { expect, test } from "vitest";
import { runCommand } from "../support/command.js";
import { serverForTest } from "../support/server.js";
import { rowsOf, section } from "./manual.js";

/** Each flag of `serve --help` but --help itself, with the text that describes it. */
async function flagsInHelp(): Promise<[string, string][]> {
  const { stdout } = await runCommand(["serve", "--help"], { env: { HOME: "~", XDG_DATA_HOME: "" } });
  const entries = stdout.split(/^ {2}(?=-)/m).filter((entry) => entry.startsWith("--"));
  return entries.map((entry) => [entry.split(/\s/, 1).join(), entry.replace(/\s+/g, " ")]);
}

test("docs/operating.md has a row for each flag of `serve`, and for no other", async () => {
  const names = (await flagsInHelp()).map(([name]) => name);
  expect(Object.keys(rowsOf(section("Flags"))).sort()).toEqual(names.sort());
});

test("it gives the defaults that `serve --help` gives", async () => {
  const plain = (text: string): string => text.replace(/[`",]/g, "");
  const defaults = (await flagsInHelp()).flatMap(([name, text]) => {
    const value = /\(default: ([^()]+), env: /.exec(text)?.[1];
    return value ? [[name, plain(value)]] : [];
  });
  const rows = Object.entries(rowsOf(section("Flags"))).map(([name, value]) => [name, plain(value)]);
  expect(defaults).toContainEqual(["--port", "8080"]);
  expect(Object.fromEntries(rows)).toMatchObject(Object.fromEntries(defaults));
});

test("it has a row for each of the service's own metrics", async () => {
  const { url, key } = await serverForTest();
  const text = await (await fetch(`${url}/metrics`, { headers: { authorization: `Bearer ${key}` } })).text();
  const names = [...text.matchAll(/^# TYPE (threadbox_\w+)/gm)].map(([, name]) => name);
  expect(Object.keys(rowsOf(section("Metrics and the log"))).sort()).toEqual(names.sort());
});
