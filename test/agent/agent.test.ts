// The agent is written for the image's Python and libraries, so its unit tests run in a sandbox.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { serverForFile } from "../support/server.js";

const server = serverForFile();
const suites = readdirSync(import.meta.dirname).filter((name) => /^test_\w+\.py$/.test(name));

test.each(suites)("the agent passes %s", async (name) => {
  const source = readFileSync(join(import.meta.dirname, name), "utf8");
  const script = `cat > ${name} <<'END_OF_SUITE'\n${source}END_OF_SUITE\npython -m unittest ${name}`;
  const { outcome, logs } = await server.client.thread("units").run(script, { language: "bash" });
  expect(outcome, logs).toBe("ok");
  expect(logs).toContain(`Ran ${source.match(/^ {4}def test_/gm)?.length} test`);
});
