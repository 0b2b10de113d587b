import { execFile } from "node:child_process";
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { MAIN } from "../support/command.js";
import { temporaryFolder } from "../support/folders.js";
import { serverForTest } from "../support/server.js";

const TOTALS = "region,revenue\nNorth,8100\nSouth,5860\nWest,4950\n";

test("the README's examples run as printed, but for the port", async () => {
  const { url, key } = await serverForTest();
  const readme = readFileSync("README.md", "utf8").replaceAll("http://127.0.0.1:8080", url);
  const [, program = "", curl = "", command = "", ...untried] = [...readme.matchAll(/^```\w+\n(.*?)^```/gms)].map(
    ([, block]) => block,
  );
  expect(untried).toEqual([]);

  const cwd = temporaryFolder();
  cpSync("examples", join(cwd, "examples"), { recursive: true });
  mkdirSync(join(cwd, "node_modules"));
  symlinkSync(resolve("."), join(cwd, "node_modules/threadbox"));
  const env = { ...process.env, THREADBOX_API_KEY: key, THREADBOX_DATA_DIR: temporaryFolder(), MAIN };
  const shell = async (script: string) =>
    (await promisify(execFile)("bash", ["-ec", `threadbox() { node "$MAIN" "$@"; }\n${script}`], { cwd, env })).stdout;
  const read = (name: string) => readFileSync(join(cwd, name), "latin1");

  writeFileSync(join(cwd, "try.mjs"), program);
  expect(await shell("node try.mjs")).toMatch(/North +8100/);
  expect([read("totals.csv"), read("chart.png").slice(1, 4)]).toEqual([TOTALS, "PNG"]);
  expect(await shell(curl)).toContain(`"logs":"'North'"`);
  expect(await shell(command)).toMatch(/North +8100/);
  expect([read("results/totals.csv"), read("results/image-1.png").slice(1, 4)]).toEqual([TOTALS, "PNG"]);
});

test.each(["README.md", ...readdirSync("docs").map((name) => `docs/${name}`)].filter((path) => path.endsWith(".md")))(
  "every link in %s leads to a file, and to a heading if it names one",
  (page) => {
    const prose = readFileSync(page, "utf8").replace(/```.*?```|`[^`\n]*`/gs, "");
    const broken = [...prose.matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].filter(([, path, anchor]) => {
      const target = path ? join(dirname(page), path) : page;
      if (!existsSync(target)) return true;
      const slug = (heading: string) => heading.replace(/^#+ |[^\w -]/g, "").replaceAll(" ", "-");
      return (
        anchor &&
        !(
          readFileSync(target, "utf8")
            .toLowerCase()
            .match(/^#+ .*/gm) ?? []
        )
          .map(slug)
          .includes(anchor)
      );
    });
    expect(broken.map(([link]) => link)).toEqual([]);
  },
);
