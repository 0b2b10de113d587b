import { execFileSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { type Browser, type BrowserContextOptions, chromium, type Locator, type Page } from "playwright-core";
import { afterAll, beforeAll, expect, onTestFinished } from "vitest";
import { findProgram, isRootOnDebian } from "../../src/setup/host.js";
import { terminalHost } from "../../src/setup/terminal-host.js";

const NAMES = ["chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome"];
const MAC_CHROME = "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome";
const INSTALL = `for name in ${NAMES.join(" ")}; do command -v $name && exit; done
apt-get update -qq
apt-get install -qq --yes --no-install-recommends -o DPkg::Lock::Timeout=600 chromium`;

function provideBrowser(): string {
  if (process.env.CHROME_PATH) return process.env.CHROME_PATH;
  if (isRootOnDebian()) {
    // Test files run side by side. Under the lock, none takes a half-installed browser for a whole one.
    execFileSync("flock", ["/var/lock/threadbox-chromium", "sh", "-c", INSTALL], {
      env: { ...process.env, DEBIAN_FRONTEND: "noninteractive" },
      maxBuffer: 2 ** 26,
    });
  }
  const found = NAMES.map((name) => findProgram(terminalHost(), name)).find(Boolean);
  if (found) return found;
  if (existsSync(MAC_CHROME)) return MAC_CHROME;
  // Playwright's own build goes into the user's cache, and so needs no root.
  try {
    execFileSync("npx", ["playwright-core", "install", "--no-shell", "chromium"], { stdio: "inherit" });
    return chromium.executablePath();
  } catch (cause) {
    throw new Error("No browser was found, and none could be downloaded. Name Chromium or Chrome in CHROME_PATH.", {
      cause,
    });
  }
}

/**
 * A browser for a whole file. The result opens a page in a fresh profile, and fails the test if that page throws,
 * breaks its content security policy or asks anything of another host.
 */
export function browserForFile(): (url: string, options?: BrowserContextOptions) => Promise<Page> {
  let browser: Browser;
  beforeAll(async () => {
    const args = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"];
    browser = await chromium.launch({ executablePath: provideBrowser(), args });
  }, 900_000);
  afterAll(() => browser?.close());

  return async (url, options) => {
    const context = await browser.newContext({ viewport: { width: 1360, height: 860 }, ...options });
    context.setDefaultTimeout(60_000);
    const page = await context.newPage();
    const problems: string[] = [];
    page.on("pageerror", (error) => problems.push(String(error.stack)));
    page.on("console", (line) => /Content Security|Trusted/i.test(line.text()) && problems.push(line.text()));
    page.on("request", (sent) => new URL(sent.url()).origin !== new URL(url).origin && problems.push(sent.url()));
    onTestFinished(async ({ task }) => {
      if (task.result?.state === "fail")
        await page.screenshot({ path: `test-results/${task.name.slice(0, 60).replace(/\W+/g, "-")}.png` });
      await context.close();
      expect(problems).toEqual([]);
    });
    await page.goto(url);
    return page;
  };
}

/** The address that signs `server`'s key in, as the link that `serve` prints does. */
export function linkOf(server: { url: string; key: string }): string {
  return `${server.url}/#key=${server.key}`;
}

export function link(within: Page | Locator, name: string | RegExp): Locator {
  return within.getByRole("link", { name });
}

export function button(within: Page | Locator, name: string): Locator {
  return within.getByRole("button", { name, exact: true });
}

export function textOf(locator: Locator) {
  return expect.poll(() => locator.innerText());
}

/** Clicks, and returns what the browser then saves. */
export async function saved(trigger: Locator): Promise<{ name: string; path: string; text: string }> {
  const [download] = await Promise.all([trigger.page().waitForEvent("download"), trigger.click()]);
  const path = await download.path();
  return { name: download.suggestedFilename(), path, text: readFileSync(path, "utf8") };
}

/** Drops a file on `target`, as from a file manager. */
export async function drop(target: Locator, name: string, content: string | Buffer): Promise<void> {
  const dataTransfer = await target.page().evaluateHandle(
    ([filename, bytes]) => {
      const transfer = new DataTransfer();
      transfer.items.add(new File([new Uint8Array(bytes)], filename));
      return transfer;
    },
    [name, [...Buffer.from(content)]] as const,
  );
  await target.dispatchEvent("dragenter", { dataTransfer });
  await target
    .page()
    .getByText(/^Drop to/)
    .waitFor();
  await target.dispatchEvent("drop", { dataTransfer });
}

/** Waits until an image has been decoded. */
export async function expectDrawn(image: Locator): Promise<void> {
  await expect.poll(() => image.evaluate((element: HTMLImageElement) => element.naturalWidth)).toBeGreaterThan(100);
}

/** Types a cell into the notebook and runs it. */
export async function runCell(page: Page, code: string): Promise<Locator> {
  const cells = page.getByRole("article", { name: "Cell" });
  await page.getByRole("status", { name: "Loading" }).first().waitFor({ state: "detached" });
  await page.getByRole("textbox", { name: "Code" }).fill(code);
  const before = await cells.count();
  await page.keyboard.press("Shift+Enter");
  return cells.nth(before);
}
