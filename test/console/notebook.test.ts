import { execFileSync } from "node:child_process";
import { describe, expect, test } from "vitest";
import { MiB } from "../../src/sizes.js";
import { pythonWith } from "../support/python.js";
import { serverForFile } from "../support/server.js";
import { browserForFile, button, drop, expectDrawn, link, linkOf, runCell, saved, textOf } from "./browser.js";

const server = serverForFile({ maxUpload: MiB, timeout: 600 });
const open = browserForFile();

const FOREVER = "import time\nprint('begun')\ntime.sleep(590)";
const MARKUP = '<img src=x onerror="document.title=1"><b id=injected>';

async function openThread(options?: Parameters<typeof open>[1]) {
  const thread = server.client.newThread();
  const page = await open(linkOf(server), options);
  await page.waitForURL(/notebook-/);
  await page.goto(`${server.url}/#/notebook/${thread.id}`);
  await page.getByRole("heading", { name: thread.id }).waitFor();
  const editor = page.getByRole("textbox", { name: "Code" });
  return {
    page,
    thread,
    editor,
    cells: page.getByRole("article"),
    files: page.getByLabel("/mnt/data", { exact: true }),
  };
}

describe("cells", () => {
  test("logs show while a cell runs, and stopping it keeps the variables and holds back the next cell", async () => {
    const { page, thread } = await openThread();
    const running = await runCell(page, `x = 41\n${FOREVER}`);
    await textOf(running.locator(".logs")).toBe("begun\n");
    const withdrawn = await runCell(page, "x = 0");
    const heldBack = await runCell(page, "x = 1");
    await button(withdrawn, "Stop").click();
    await textOf(withdrawn).toContain("Not run, because you stopped it.");
    expect(await thread.state()).toBe("running");

    await button(running, "Stop").click();
    await textOf(running.locator("footer")).toContain("Stopped");
    await textOf(heldBack).toContain("Not run, because the cell before it was stopped.");
    await runCell(page, "x + 1");
    await textOf(page.locator(".logs").last()).toBe("42");
  });

  test("a cell shows its time and memory against the limits, and a crash shows the rollback", async () => {
    const { page } = await openThread();
    const fine = await runCell(page, "x = 'before'");
    const crashed = await runCell(page, "x = 'after'\nimport os\nos.abort()");
    const next = await runCell(page, "print(x)");
    await textOf(next.locator(".logs")).toBe("before\n");
    expect(await fine.getByTitle("Time").textContent()).toMatch(/^Time: [\d.]+ m?s of 10 min$/);
    expect(await fine.getByTitle("Peak memory").textContent()).toMatch(/^Peak memory: [\d.]+ MiB of 2 GiB$/);
    expect(await fine.locator(".badge").allInnerTexts()).toEqual(["Done"]);
    expect(await crashed.locator(".badge").allInnerTexts()).toEqual(["Crashed", "Variables rolled back"]);
  });

  test("past cells, a running cell and the draft are all there after a reload", async () => {
    const { page, editor, cells } = await openThread();
    await runCell(page, "import matplotlib.pyplot as plt\nplt.plot([1, 2]);");
    await textOf((await runCell(page, FOREVER)).locator(".logs")).toBe("begun\n");
    await editor.fill("half written");
    await page.reload();
    await expectDrawn(cells.first().getByRole("img"));
    await textOf(editor).toBe("half written");
    await button(cells.nth(1), "Stop").click();
    await textOf(cells.nth(1)).toMatch(/begun.*Stopped/s);
  });

  test("a long thread opens at its end, pages back to its start, and shows what other clients add", async () => {
    const { page, thread, cells } = await openThread();
    for (let number = 1; number <= 42; number++) await thread.run(String(number));
    await page.reload();
    await textOf(cells.first().locator(".logs")).toBe("3");
    await button(page, "Show earlier cells").click();
    await thread.run("43");
    await expect
      .poll(() => page.locator(".logs").allInnerTexts())
      .toEqual(Array.from({ length: 43 }, (_, n) => String(n + 1)));
  });

  test("a past cell can be edited as a copy and run again, in Bash too", async () => {
    const { page, editor, cells } = await openThread();
    await page.getByLabel("Language").selectOption("bash");
    const first = await runCell(page, "echo line >> count; wc -l < count");
    await textOf(first.locator(".logs")).toBe("1\n");
    await page.getByLabel("Language").selectOption("python");
    await button(first, "Run again").click();
    await textOf(cells.nth(1).locator(".logs")).toBe("2\n");
    await button(first, "Edit a copy").click();
    await textOf(editor).toBe("echo line >> count; wc -l < count");
    await button(page, "Run").click();
    await textOf(cells.nth(2).locator(".logs")).toBe("3\n");
  });

  test("a flood of output is folded in the middle until it is asked for", async () => {
    const { page } = await openThread();
    const cell = await runCell(page, "for n in range(20000): print(n)");
    await cell.getByText("Done").waitFor();
    expect(await cell.locator(".outputs").innerText()).toMatch(/^0\n1\n.{1,5000}\n19999\n?$/s);
    await cell.getByRole("button", { name: /more characters/ }).click();
    await textOf(cell.locator(".logs").first()).toBe(Array.from({ length: 20000 }, (_, n) => `${n}\n`).join(""));
    await page.evaluate(() => new Promise((drawn) => requestAnimationFrame(() => requestAnimationFrame(drawn))));
    expect(await page.locator(".scroll").evaluate((box) => box.scrollTop / box.scrollHeight)).toBeLessThan(0.5);
  });

  test("a cell that cannot be sent keeps its code, and runs once the service is back", async () => {
    const { page } = await openThread();
    await page.getByText("Drop a spreadsheet").waitFor();
    await page.context().setOffline(true);
    const cell = await runCell(page, "6 * 7");
    await textOf(cell.getByRole("alert")).toContain("The service does not answer.");
    await page.context().setOffline(false);
    await button(cell, "Run again").click();
    await textOf(page.locator(".logs")).toBe("42");
  });
});

describe("files", () => {
  test("markup in logs and in names stays text, and files in folders download unchanged", async () => {
    const { page, files } = await openThread();
    await drop(page.getByRole("main"), `${MARKUP}.txt`, "dropped");
    await files.getByText("onerror").waitFor();
    const code = `import os\nos.makedirs('out/deep')\nopen('out/deep/é.html', 'w').write('<script>1</script>')\nprint('${MARKUP}')`;
    await textOf((await runCell(page, code)).locator(".logs")).toBe(`${MARKUP}\n`);
    await button(files, "out").click();
    await button(files, "deep").click();
    expect(await saved(button(files, "Download out/deep/é.html"))).toMatchObject({
      name: "é.html",
      text: "<script>1</script>",
    });
    expect(await page.locator("#injected, img[src=x]").count()).toBe(0);
  });

  test("a file past the upload limit is refused with the reason", async () => {
    const { page, files } = await openThread();
    await files
      .locator("input")
      .setInputFiles({ name: "big.csv", mimeType: "text/csv", buffer: Buffer.alloc(MiB + 1) });
    await textOf(page.getByRole("alert")).toContain("1 MiB");
  });

  test("a spreadsheet dropped on a half-written cell offers its starter and replaces nothing", async () => {
    const { page, editor } = await openThread();
    await editor.fill("mine = 1");
    await drop(editor, "a.csv", "k,v\na,1\n");
    await button(page, "Use starter cell").waitFor();
    expect(await editor.innerText()).toBe("mine = 1");
    await button(page, "Use starter cell").click();
    await textOf(editor).toContain('pd.read_csv("a.csv")');
    await page.keyboard.press("ControlOrMeta+z");
    await textOf(editor).toBe("mine = 1");
  });

  test("the exported notebook passes nbformat's validator and holds the code, logs and charts", async () => {
    const { page, thread } = await openThread();
    await thread.run("import matplotlib.pyplot as plt\nprint('é')\nplt.plot([1, 2])\nplt.show()");
    await thread.run("echo hi", { language: "bash" });
    await thread.run("1 / 0");
    await page.reload();
    const { name, path, text } = await saved(button(page, "Export .ipynb"));
    const validate = "import json, sys, nbformat; nbformat.validate(json.load(open(sys.argv[1], 'rb')))";
    execFileSync(pythonWith(new URL("requirements.txt", import.meta.url)), [
      "-W",
      "error::FutureWarning",
      "-c",
      validate,
      path,
    ]);

    const [chart, bash, failed] = JSON.parse(text).cells;
    const [image] = (await thread.steps())[0].step_details.tool_calls[0].code_interpreter.outputs.slice(1);
    expect(name).toBe(`${thread.id}.ipynb`);
    expect(chart.outputs[0].text).toBe("é\n");
    expect(chart.outputs[1].data["image/png"]).toBe(
      (await server.client.download(image.image.file_id)).toString("base64"),
    );
    expect(bash.source).toBe("%%bash\necho hi");
    expect(failed.outputs[0].text).toContain("ZeroDivisionError");
  });
});

describe("threads", () => {
  test("a thread is named, picked from the list, restarted and deleted", async () => {
    const { page, thread } = await openThread();
    await textOf(await runCell(page, "x = 1")).toContain("Done");
    await button(page, "New").click();
    await page.getByLabel("Name").fill("a/b");
    await page.keyboard.press("Enter");
    await textOf(page.getByRole("alert")).toContain("letters, digits");
    await page.getByLabel("Name").fill("Q3 report");
    await page.keyboard.press("Enter");
    await page.getByRole("heading", { name: "Q3-report" }).waitFor();

    await link(page, thread.id).click();
    await page.getByText("Done").waitFor();
    await button(page, "Restart Python").click();
    await button(page, "Restart").click();
    await page.getByText("Not running").waitFor();
    await textOf(await runCell(page, "x")).toContain("NameError");

    await button(page, "Delete thread").click();
    await button(page, "Delete").click();
    await link(page, thread.id).waitFor({ state: "detached" });
    expect((await server.client.refusal("GET", `${thread.path}/files`)).status).toBe(404);
  });

  test("in a narrow window every view fits, and the keyboard alone reaches the files", async () => {
    const { page, files } = await openThread({ viewport: { width: 360, height: 700 } });
    await button(page, "Try an example").press("Enter");
    await expectDrawn(page.getByRole("article").getByRole("img"));
    await page.getByRole("textbox", { name: "Code" }).press("Escape");
    await page.keyboard.press("Tab");
    expect(await page.locator(":focus").getAttribute("aria-label")).toBe("Language");

    expect(await files.isVisible()).toBe(false);
    await button(page, "Show files").press("Enter");
    await button(files, "Download walks.csv").waitFor();
    await files.locator(":focus").press("Escape");
    await files.waitFor({ state: "hidden" });
    await expect.poll(() => page.locator(":focus").getAttribute("aria-label")).toBe("Show files");

    for (const view of ["Sandboxes", "API reference", "Playground", "Notebook"]) {
      await link(page.getByRole("navigation"), view).press("Enter");
      await expect.poll(() => page.title()).toBe(`${view} · threadbox`);
      await page.locator(".skeleton").first().waitFor({ state: "detached" });
      const overflow = await page
        .locator("html, .scroll")
        .evaluateAll((all) => all.map((box) => box.scrollWidth - box.clientWidth));
      expect(overflow, view).toEqual([0, 0]);
    }
  });
});
