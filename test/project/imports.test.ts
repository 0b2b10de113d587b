import { spawnSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { temporaryFolder } from "../support/folders.js";

test.each([
  ["protocols/mcp/a.ts", 'import { b } from "../../interpreter/b.js";', 0],
  ["protocols/responses/a.ts", 'import { b } from "../containers/b.js";', 0],
  ["protocols/files/a.ts", 'import { b } from "../assistants/b.js";', 1],
  ["protocols/files/routes.ts", 'import type { Store } from "../../store/store.js";', 1],
  ["model/a.ts", 'import type { A } from "./a.js";', 1],
  ["client/a.ts", 'import type { B } from "../http/b.js";', 0],
  ["client/a.ts", 'import { b } from "../http/b.js";', 1],
  ["interpreter/deep/a.ts", 'import type {\n  B,\n} from "../../http/b.js";', 1],
  ["store/a.ts", 'export { b } from "../files/b.js";', 1],
  ["sandbox/a.ts", 'await import("../store/b.js");', 1],
  ["errors.ts", 'import "./cli/b.js";', 1],
  ["cli/a.ts", 'import Docker from "dockerode";', 1],
])("with %s holding %j, the check on imports exits with %i", (file, source, status) => {
  const root = temporaryFolder();
  mkdirSync(dirname(join(root, file)), { recursive: true });
  writeFileSync(join(root, file), source);
  expect(spawnSync(process.execPath, ["scripts/check-imports.mjs", root]).status).toBe(status);
});
