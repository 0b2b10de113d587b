import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { describe, expect, test } from "vitest";
import { isLoopback } from "../../src/replicas/address.js";
import { type Json, summarize } from "../support/client.js";
import { serverForFile } from "../support/server.js";
import { browserForFile, button, link, linkOf, textOf } from "./browser.js";

const server = serverForFile({ timeout: 45, processes: 99 });
const open = browserForFile();

describe("serving", () => {
  test("the page allows no inline script and no other host, and its style nonce is new each time", async () => {
    const [first, second] = [await fetch(server.url), await fetch(server.url)];
    const policy = first.headers.get("content-security-policy") ?? "";
    expect(policy).toMatch(/^default-src 'none'; script-src 'self';.*frame-ancestors 'none'/);
    expect(policy).not.toMatch(/unsafe|https?:|\*/);
    expect(await first.text()).toContain(`nonce="${/'nonce-(.+?)'/.exec(policy)?.[1]}"`);
    expect(second.headers.get("content-security-policy")).not.toBe(policy);
  });

  test.each(["missing.js", "..%2Findex.html", "..%2F..%2Fversion.js", "%00.js"])(
    "/assets/%s is a 404",
    async (name) => {
      expect((await fetch(`${server.url}/assets/${name}`)).status).toBe(404);
    },
  );

  test("only a loopback address gets a sign-in link", () => {
    const hosts = ["127.0.0.1", "127.8.0.3", "localhost", "::1", "0.0.0.0", "::", "", "10.0.0.2", "127.0.0.1.example"];
    expect(hosts.filter(isLoopback)).toEqual(hosts.slice(0, 4));
  });
});

describe("signing in", () => {
  test("a wrong key is refused, a right one lasts over a reload, and signing out forgets it", async () => {
    const page = await open(server.url);
    await page.getByLabel("API key").fill("wrong");
    await page.keyboard.press("Enter");
    await textOf(page.getByRole("alert")).toContain("Incorrect API key");
    await page.getByLabel("API key").fill(` ${server.key} `);
    await page.keyboard.press("Enter");
    await page.getByText("Drop a spreadsheet").waitFor();
    await page.reload();
    await button(page, "Sign out").waitFor();
    expect(await page.evaluate(() => JSON.stringify(localStorage))).not.toContain(server.key);
    await button(page, "Sign out").click();
    await page.reload();
    await page.getByRole("heading", { name: "Sign in to threadbox" }).waitFor();
  });

  test("the theme follows the system until one is chosen", async () => {
    const page = await open(linkOf(server), { colorScheme: "dark" });
    const isDark = () => page.evaluate(() => Number(/\d+/.exec(getComputedStyle(document.body).backgroundColor)) < 64);
    expect(await isDark()).toBe(true);
    await button(page, "Use the light theme").click();
    await page.reload();
    await button(page, "Use the dark theme").waitFor();
    expect(await isDark()).toBe(false);
  });
});

test("Sandboxes keeps up with the tenant's own sandboxes and executions, and shows the limits", async () => {
  const client = await server.clientOf("watched");
  const page = await open(linkOf(client));
  await link(page, "Sandboxes").click();
  await page.getByText("No sandbox is live").waitFor();
  await page.getByText("Nothing has run yet").waitFor();
  expect(await page.locator(".tiles").innerText()).toMatch(/--timeout\s+45 s.*--processes\s+99/s);

  await server.client.newThread().run("'of another tenant'");
  const thread = client.newThread();
  await thread.run("open('f', 'w').write('x' * 2048)");
  await thread.run("import time; time.sleep(30)", { timeout_seconds: 0.1 });
  const rows = (name: string) =>
    expect.poll(() => page.getByRole("table", { name }).locator("tbody tr").allTextContents());
  await rows("Live sandboxes").toEqual([expect.stringMatching(/Idle.*MiB of 2 GiB.*2 KiB of 1 GiB\d+ of 99/)]);
  await rows("Recent executions").toEqual([expect.stringContaining("Timed out"), expect.stringContaining("Done")]);
  await link(page, thread.id).first().click();
  await page.getByRole("heading", { name: thread.id }).waitFor();
});

test("a view that cannot load says so, and loads when asked again", async () => {
  const page = await open(linkOf(server));
  await page.getByText("Drop a spreadsheet").waitFor();
  await page.context().setOffline(true);
  await link(page, "API reference").click();
  await textOf(page.getByRole("alert")).toContain("Is it still running?");
  await page.context().setOffline(false);
  await button(page, "Try again").click();
  await page.getByRole("heading", { name: "Executions" }).waitFor();
});

test("the API reference opens every operation of /openapi.json, and its example runs a cell", async () => {
  const { paths }: Json = await (await fetch(`${server.url}/openapi.json`)).json();
  const count = Object.values<object>(paths).flatMap(Object.keys).length;
  const page = await open(linkOf(server));
  await link(page, "API reference").click();
  const operations = page.locator(".operation");
  await expect.poll(() => operations.count()).toBe(count);
  await operations.evaluateAll((all) => all.map((details) => details.setAttribute("open", "")));
  await expect.poll(() => page.locator(".example").count()).toBe(count);

  await page.getByLabel("Search routes").fill("POST {thread_id}/executions");
  await expect.poll(() => operations.count()).toBe(1);
  await operations.getByText("Fields of execution").click();
  await textOf(operations).toMatch(/code\s+string\s+required.*outcome\s+"ok" \| "error"/s);
  const command = (await operations.locator(".example").innerText()).replace("THREAD_ID", server.client.newThread().id);
  const env = { PATH: process.env.PATH, THREADBOX_API_KEY: server.key };
  const { stdout } = await promisify(execFile)("sh", ["-c", command], { env });
  expect(summarize(JSON.parse(stdout)).logs).toBe("42\n");
});
