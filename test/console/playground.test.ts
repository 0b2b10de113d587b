import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import type { Locator, Page } from "playwright-core";
import { describe, expect, onTestFinished, test } from "vitest";
import type { Json } from "../support/client.js";
import { code, FOREVER, lastContent, modelForFile, search } from "../support/model.js";
import { serverForFile, serverForTest } from "../support/server.js";
import { browserForFile, button, drop, expectDrawn, link, linkOf, runCell, saved, textOf } from "./browser.js";

const model = modelForFile();
const server = serverForFile(() => ({ modelUrl: model.url, timeout: 600 }));
const open = browserForFile();

const CHART = `import pandas as pd
totals = pd.read_csv("sales.csv").groupby("region").revenue.sum()
totals.to_csv("all totals.csv")
print(totals.sum())
totals.plot.bar();`;
const HANDBOOK = Array.from({ length: 900 }, (_, n) =>
  n === 700 ? "The ferry to Skarvik leaves at noon." : `Rule ${n} is about parking and desks on floor ${n % 9}.`,
).join("\n");

const reply = (page: Page): Locator => page.getByRole("article", { name: "Assistant" }).last();

/** The marker by which a request to the model lets it cite `filename`. */
function markerOf(request: Json, filename: string): string {
  const shown = request.messages.map(({ content }: Json) => content).join("\n");
  return new RegExp(`(【\\d+†source】) "${filename}"`).exec(shown)?.[1] ?? "(not shown)";
}

async function openPlayground(service: { url: string; key: string } = server): Promise<Page> {
  const page = await open(linkOf(service));
  await link(page, "Playground").click();
  return page;
}

async function openChat(settings: object = {}, { client } = server) {
  const { id } = await client.call("POST", "/assistants", { name: "Analyst", model: "scripted", ...settings });
  const page = await openPlayground(client);
  await page.locator(`a[href$="${id}"]`).click();
  return { page, id };
}

async function say(page: Page, text: string): Promise<void> {
  await page.getByLabel("Message").fill(text);
  await button(page, "Send").click();
}

async function addFiles(page: Page, tool: string, files: Record<string, string | Buffer>): Promise<void> {
  const group = page.getByRole("group", { name: tool });
  await group.getByRole("checkbox").check();
  const chosen = Object.entries(files).map(([name, text]) => ({ name, mimeType: "", buffer: Buffer.from(text) }));
  await group.locator("input[type=file]").setInputFiles(chosen);
}

describe("tools", () => {
  test("an assistant made in the form charts its file, shows its step, and links a result that downloads", async () => {
    model.script({ calls: [code(CHART)] }, "📈 **North** leads. See [the totals](sandbox:/mnt/data/all totals.csv).");
    const page = await openPlayground();
    await button(page, "Create an assistant").click();
    await page.getByLabel("Name").fill("Sales analyst");
    await page.getByLabel("Instructions").fill("Be brief.");
    await addFiles(page, "Code interpreter", { "sales.csv": readFileSync("examples/sales.csv") });
    await button(page, "Create").click();
    await say(page, "Who sells most?");

    for (const isReloaded of [false, true]) {
      if (isReloaded) await page.reload();
      expect(await saved(button(reply(page), "the totals"))).toMatchObject({
        name: "all totals.csv",
        text: "region,revenue\nNorth,8100\nSouth,5860\nWest,4950\n",
      });
      await expectDrawn(reply(page).getByRole("img"));
      expect(await reply(page).locator(".prose").innerText()).toBe("📈 North leads. See the totals.");
      await page.locator(".run-step summary").press("Enter");
      await textOf(page.locator(".run-step .code")).toBe(CHART);
      await textOf(page.locator(".run-step .logs")).toBe("18910\n");
    }
    expect(model.requests[0]).toMatchObject({ model: "scripted" });
    expect(model.requests[0].messages[0].content).toContain("Be brief.");

    await button(page, "Open this thread in the notebook").click();
    await page.getByText("Done").waitFor();
    await textOf((await runCell(page, "totals.idxmax()")).locator(".logs")).toBe("'North'");
  });

  test("a file dropped on the chat goes with the message, and a step's output shows until it is stopped", async () => {
    model.script({ calls: [code("import time\nprint(open('note.txt').read())\ntime.sleep(590)")] });
    const { page } = await openChat({ tools: [{ type: "code_interpreter" }] });
    await page.getByText("Chat with Analyst").waitFor();
    await drop(page.getByRole("main"), "note.txt", "from the user");
    await say(page, "Read this");
    await button(page.getByRole("article", { name: "You" }), "Download note.txt").waitFor();
    await page.locator(".run-step summary").click();
    await textOf(page.locator(".run-step .logs")).toBe("from the user\n");
    await button(page, "Stop").click();
    await page.getByText("The run was stopped.").waitFor();
    await textOf(page.locator(".run-step .badge")).toBe("cancelled");
  });

  test("function calls wait for the user's answers, over a reload too", async () => {
    const rate = (currency: string) => ({ name: "get_exchange_rate", arguments: { currency } });
    model.script({ calls: [rate("EUR"), rate("NOK")] }, (request) => `Rates: ${lastContent(request)}`);
    const page = await openPlayground();
    await button(page, "New").click();
    await page.getByRole("checkbox", { name: "Functions" }).check();
    await expect.poll(() => page.getByLabel("Model").inputValue()).toBe("scripted");
    await button(page, "Create").click();
    await say(page, "Rates?");
    await textOf(page.getByLabel("Function calls")).toMatch(/"EUR".*"NOK"/s);
    await page.reload();
    await page.getByLabel("Output of get_exchange_rate").first().fill("1.1");
    await page.getByLabel("Output of get_exchange_rate").last().fill("0.09");
    await button(page, "Send output").click();
    await textOf(reply(page)).toBe("Rates: 0.09");
    await page.locator(".run-step summary").first().click();
    await textOf(page.locator(".run-step .logs")).toBe("1.1");
  });

  test("a citation opens what the model had of its file, and a file that cannot be read is named", async () => {
    model.script(
      { calls: [search("ferry Skarvik")] },
      (request) => `At noon${markerOf(request, "handbook.txt")}, for 4 euros${markerOf(request, "fares.md")}.`,
    );
    const page = await openPlayground();
    await button(page, "New").click();
    await page.getByLabel("Model").fill("scripted");
    const files = { "handbook.txt": HANDBOOK, "fares.md": "A ticket is 4 euros.", "broken.pdf": "%PDF-1.7 \0" };
    await addFiles(page, "File search", files);
    await button(page, "Create").click();
    await page.getByText("broken.pdf cannot be searched.").waitFor();
    await say(page, "When is the ferry?");

    const source = page.getByRole("dialog");
    await button(page, "Source 1").click();
    await textOf(source).toMatch(/^Source: handbook.txt.*the search found.*leaves at noon/s);
    expect((await saved(button(source, "Download handbook.txt"))).text).toBe(HANDBOOK);
    await page.keyboard.press("Escape");
    await button(page, "Source 2").click();
    await textOf(source).toMatch(/^Source: fares.md.*given all of it.*A ticket is 4 euros./s);
    await button(source, "Close").click();
    await page.locator(".run-step summary").click();
    await textOf(page.locator(".run-step .passage").first()).toMatch(/^handbook.txt.*leaves at noon/s);
  });
});

describe("chats", () => {
  test("a model's Markdown is drawn, its HTML stays text, and its images are not fetched", async () => {
    const markup = '<img src=x onerror="document.title=1"><b id=injected>';
    const unsafe = `[a](javascript:alert(1)) ![b](${model.url}/pixel.png) [c](sandbox:/mnt/data/none.csv)`;
    model.script(`${markup}\n\n${unsafe}\n\n| x |\n| - |\n| 1 |`);
    const { page } = await openChat({ name: markup });
    await say(page, markup);
    await textOf(reply(page).getByRole("cell")).toBe("1");
    expect(await reply(page).innerText()).toContain(markup);
    expect(await page.getByRole("article", { name: "You" }).innerText()).toBe(markup);
    expect(await reply(page).locator("a, button").allInnerTexts()).toEqual(["b"]);
    expect(await page.locator("#injected, main img").count()).toBe(0);
  });

  test("failed and stopped runs keep their places in a chat, which goes on and is found again", async () => {
    model.script({ error: { status: 400, message: "No such model." } }, { text: "Half a", until: FOREVER }, "Whole.");
    const { page } = await openChat();
    await say(page, "One");
    await textOf(page.getByRole("alert")).toMatch(/The run failed.*No such model/);
    await say(page, "Two");
    await textOf(reply(page)).toBe("Half a");
    await page.reload();
    await button(page, "Stop").click();
    await say(page, "Three");
    const whole = /^One\s+The run failed.*\s+Two\s+Half a\s+The run was stopped.\s+Three\s+Whole.$/;
    await textOf(page.locator(".column")).toMatch(whole);

    await button(page, "New chat").click();
    await page.getByText("Chat with Analyst").waitFor();
    await link(page, /^One/).click();
    await textOf(page.locator(".column")).toMatch(whole);
  });

  test("a message that cannot be sent stays in the box, and a failed run can be tried again", async () => {
    model.script({ error: { status: 400 } }, "Back.");
    const { page } = await openChat();
    await page.getByText("Chat with Analyst").waitFor();
    await page.context().setOffline(true);
    await say(page, "Hello");
    await textOf(page.locator(".toasts")).toContain("The service does not answer.");
    await page.context().setOffline(false);
    await page.getByLabel("Message").press("Enter");
    await button(page, "Try again").click();
    await textOf(reply(page)).toBe("Back.");
    expect(await page.getByRole("article", { name: "You" }).count()).toBe(1);
    expect(lastContent(model.requests[1])).toBe("Hello");
  });
});

test("editing an assistant changes only what the form shows, a refusal keeps the form, and it can be deleted", async () => {
  const { client } = server;
  const file_ids = [await client.upload("kept.txt", "kept"), await client.upload("dropped.txt", "dropped")];
  const store = await client.call("POST", "/vector_stores", { file_ids });
  const { page, id } = await openChat({
    temperature: 0.3,
    tools: [{ type: "file_search", file_search: { max_num_results: 3 } }],
    tool_resources: { file_search: { vector_store_ids: [store.id] } },
  });
  await button(page, "Edit assistant").click();
  await page.getByLabel("Name").fill("Librarian");
  await button(page, "Remove dropped.txt").click();
  await page.getByRole("checkbox", { name: "Functions" }).check();
  for (const [definitions, reason] of [
    ["[{", "not a JSON list"],
    ['{"name": "two words"}', "name"],
  ] as const) {
    await page.getByLabel("Definitions").fill(definitions);
    await button(page, "Save").click();
    await textOf(page.getByRole("alert")).toContain(reason);
  }
  await page.getByLabel("Definitions").fill('{"type": "function", "function": {"name": "ring"}}');
  await button(page, "Save").click();
  await page.getByRole("heading", { name: "Librarian", exact: true }).waitFor();
  expect(await client.call("GET", `/assistants/${id}`)).toMatchObject({
    temperature: 0.3,
    tools: [{ file_search: { max_num_results: 3 } }, { function: { name: "ring" } }],
  });
  expect((await client.call("GET", `/vector_stores/${store.id}/files`)).data).toMatchObject([{ id: file_ids[0] }]);

  await button(page, "Delete assistant").click();
  await button(page, "Delete").click();
  await page.getByText("Try an assistant").waitFor();
  await page.goto(`${server.url}/#/playground/${id}`);
  await textOf(page.getByRole("alert")).toContain("No assistant found");
});

test("with no model set, the playground says how to set one, and takes no message", async () => {
  const bare = await serverForTest();
  await textOf((await openPlayground(bare)).getByRole("main")).toMatch(/No model is set.*--model-url/s);
  const { page } = await openChat({}, bare);
  await page.getByLabel("Message").fill("Hello");
  await textOf(page.getByRole("main")).toMatch(/No model is set.*--model-url/s);
  expect(await button(page, "Send").isDisabled()).toBe(true);
});

test("a model server that does not list its models is not taken for no model", async () => {
  const page = await openPlayground(await serverForTest({ modelUrl: `${model.url}/wrong` }));
  await textOf(page.getByRole("main")).toMatch(/models could not be listed.*Create an assistant/s);
});

test("under --model, the form offers that model and not the first of the server's list", async () => {
  const list = JSON.stringify({ data: [{ id: "maker/speech" }, { id: "maker/chat" }] });
  const lister = createServer((_, response) => response.setHeader("content-type", "application/json").end(list));
  await once(lister.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void lister.close());
  const modelUrl = `http://127.0.0.1:${(lister.address() as AddressInfo).port}/v1`;
  const page = await openPlayground(await serverForTest({ modelUrl, model: "maker/chat" }));
  await button(page, "Create an assistant").click();
  await expect.poll(() => page.getByLabel("Model").inputValue()).toBe("maker/chat");
});
