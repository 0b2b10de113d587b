import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { Client } from "../support/client.js";
import { startServeCommand } from "../support/command.js";
import { temporaryFolder } from "../support/folders.js";
import { browserForFile, button, drop, expectDrawn, saved, textOf } from "./browser.js";

const open = browserForFile();

async function serve(dataDir: string, args: string[] = []) {
  const service = await startServeCommand(dataDir, args);
  const printed = () => /^Console: (.*)\n/m.exec(service.output.stderr)?.[1] ?? "";
  await expect.poll(printed).not.toBe("");
  return { ...service, printed: printed() };
}

test("a new user opens the printed link, drops in a spreadsheet, gets a chart and downloads a result", async () => {
  const page = await open((await serve(temporaryFolder())).printed);
  await page.getByText("Drop a spreadsheet to chart it").waitFor();
  expect(page.url()).not.toContain("key");

  await drop(page.getByRole("main"), "sales.csv", readFileSync("examples/sales.csv"));
  await page.getByText("A starter cell charts sales.csv").waitFor();
  await page.keyboard.press("Shift+Enter");
  const cell = page.getByRole("article");
  await expectDrawn(cell.getByRole("img"));
  expect(await saved(button(cell, "Download sales-summary.csv"))).toMatchObject({
    name: "sales-summary.csv",
    text: "region,revenue\nNorth,8100\nSouth,5860\nWest,4950\n",
  });
  const figure = await saved(button(cell, "Download this figure"));
  expect([figure.name.slice(-4), figure.text.slice(1, 4)]).toEqual([".png", "PNG"]);
});

test("a link dies with its service, and the next link brings the same tab back to its work", async () => {
  const dataDir = temporaryFolder();
  const first = await serve(dataDir);
  const page = await open(first.printed);
  await first.client.thread("kept").run("'still here'");
  await page.goto(`${first.url}/#/notebook/kept`);
  await page.getByText("Done").waitFor();
  first.child.kill("SIGTERM");
  await first.ended;

  const second = await serve(dataDir, ["--port", new URL(first.url).port]);
  expect((await new Client(second.url, first.printed.split("=")[1] ?? "").refusal("GET", "/threads")).status).toBe(401);
  await page.getByText("That key no longer works.").waitFor();
  await page.goto(second.printed);
  await textOf(page.locator(".logs")).toBe("'still here'");
});

test("no key is printed with --no-sign-in-link", async () => {
  const { url, printed, output } = await serve(temporaryFolder(), ["--no-sign-in-link"]);
  expect(printed).toBe(`${url}/ (sign in with an API key)`);
  expect(output.stderr).not.toContain("tbx-");
});
