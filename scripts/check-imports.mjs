// Fails on an import that runs the wrong way between the folders of src/, and on any circle, even one of types.
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, sep } from "node:path";

const BASE = ["sandbox", "replicas", "files", "tenants", "store"];
const CORE = ["model", "retrieval", "interpreter", ...BASE];
/** What each folder may import, besides itself and the files that lie directly in src/. */
const MAY_IMPORT = {
  "index.ts": ["service", "client"],
  cli: ["service", "audit", "setup", "protocols", ...CORE],
  service: ["setup", "protocols", "http", ...CORE],
  protocols: ["http", ...CORE],
  http: ["files", "tenants", "store"],
  model: CORE,
  retrieval: ["interpreter", ...BASE],
  audit: ["interpreter", ...BASE],
  interpreter: BASE,
  setup: ["sandbox", "replicas"],
  files: ["tenants", "store"],
  tenants: ["store"],
  replicas: ["store"],
  client: ["interpreter"],
  console: ["client"],
};
/** These run elsewhere than the service, so they may take only the types of its routes. */
const MAY_IMPORT_TYPES = { client: ["protocols", "http"], console: ["protocols", "http"] };
/** A protocol uses another only where its API does. */
const MAY_USE_PROTOCOL = { assistants: ["executions"], responses: ["containers", "vector-stores"] };
const ONLY_USERS = {
  "@kubernetes/client-node": ["sandbox/kubernetes/"],
  dockerode: ["sandbox/docker/", "setup/"],
  "better-sqlite3": ["store/sqlite/"],
  pg: ["store/postgres/"],
};
const IMPORT = /^(?:import|export)( type\b)?[^;]*?from "([^"]+)"|\bimport[ (]"([^"]+)"/gm;

function isAllowed(file, specifier, isType) {
  const [folder, protocol] = file.split(sep);
  if (!specifier.startsWith(".")) {
    return ONLY_USERS[specifier]?.some((user) => file.startsWith(join(user))) ?? true;
  }
  const path = join(dirname(file), specifier);
  const [target, inner] = path.split(sep);
  if (inner === undefined) return target !== "index.js";
  if (/routes/.test(file) && target === "store" && inner !== "ids.js") return false;
  if (folder === "protocols" && target === folder)
    return [protocol, ...(MAY_USE_PROTOCOL[protocol] ?? [])].includes(inner);
  return [folder, ...(MAY_IMPORT[folder] ?? []), ...((isType && MAY_IMPORT_TYPES[folder]) || [])].includes(target);
}

function fail(problem) {
  console.error(`${problem}: see docs/architecture.md.`);
  process.exitCode = 1;
}

const root = process.argv[2] ?? "src";
const moduleOf = (path) => path.replace(/\.[jt]sx?$/, "");
const imports = new Map();
for (const file of readdirSync(root, { recursive: true }).filter((name) => /\.tsx?$/.test(name))) {
  const targets = [];
  for (const [, isType, named, bare] of readFileSync(join(root, file), "utf8").matchAll(IMPORT)) {
    const specifier = named ?? bare;
    if (!isAllowed(file, specifier, isType)) fail(`${join(root, file)} may not import ${specifier}`);
    if (specifier.startsWith(".")) targets.push(moduleOf(join(dirname(file), specifier)));
  }
  imports.set(moduleOf(file), targets);
}

const visited = new Set();
function visit(module, trail) {
  if (trail.includes(module)) {
    fail(`These import each other in a circle: ${trail.slice(trail.indexOf(module)).join(", ")}`);
  } else if (!visited.has(module)) {
    visited.add(module);
    for (const target of imports.get(module) ?? []) visit(target, [...trail, module]);
  }
}
for (const module of imports.keys()) visit(module, []);
