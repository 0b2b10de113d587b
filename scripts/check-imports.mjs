// Fails on an import that runs the wrong way between the parts of src/. Biome catches cycles within a part.
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, sep } from "node:path";

const CORE = ["interpreter", "sandbox", "files", "store"];
/** What each part may import, besides itself and the files that lie directly in src/. */
const MAY_IMPORT = {
  "index.ts": ["cli", "client"],
  cli: ["http", "audit", "assistants", ...CORE],
  http: ["assistants", ...CORE],
  audit: CORE,
  assistants: CORE,
  interpreter: CORE,
  files: ["store"],
  client: ["interpreter"],
};
/** These run elsewhere than the service, so they may take only the types of its routes. */
const MAY_IMPORT_TYPES = { client: ["http"], console: ["http"] };
const ONLY_USER = { dockerode: "sandbox", "better-sqlite3": "store" };
const IMPORT = /^(?:import|export)( type\b)?[^;]*?from "([^"]+)"|\bimport[ (]"([^"]+)"/gm;

function isAllowed(file, specifier, isType) {
  const [part] = file.split(sep);
  if (!specifier.startsWith(".")) return (ONLY_USER[specifier] ?? part) === part;
  const [target, ...rest] = join(dirname(file), specifier).split(sep);
  if (rest.length === 0) return target !== "index.js";
  return [part, ...(MAY_IMPORT[part] ?? []), ...((isType && MAY_IMPORT_TYPES[part]) || [])].includes(target);
}

const root = process.argv[2] ?? "src";
for (const file of readdirSync(root, { recursive: true }).filter((name) => /\.tsx?$/.test(name))) {
  for (const [, isType, named, bare] of readFileSync(join(root, file), "utf8").matchAll(IMPORT)) {
    if (isAllowed(file, named ?? bare, isType)) continue;
    console.error(`${join(root, file)} may not import ${named ?? bare}: see docs/architecture.md.`);
    process.exitCode = 1;
  }
}
