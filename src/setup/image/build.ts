import { createHash } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import type { Engine } from "../../sandbox/docker/engine.js";
import type { Host } from "../host.js";
import { hasImage, provideBaseImage } from "./base.js";
import { buildImage } from "./builder.js";
import type { ContextFile } from "./host-settings.js";

export const IMAGE_SOURCE = fileURLToPath(new URL("../../../sandbox-image", import.meta.url));
export const BUILT_IN_REPOSITORY = "threadbox-sandbox";
/** Holds `agentVersion()`. An image that is built on the built-in one inherits it. */
export const AGENT_LABEL = "threadbox.agent";

/** The built-in images. `--image` and `image build --from` take these names. */
export const EDITIONS = ["standard", "full"] as const;
export type Edition = (typeof EDITIONS)[number];

const AGENT = /^threadbox_agent(\/\w+)+\.py$/;
const STANDARD_INPUTS = new RegExp(`^Dockerfile$|^requirements\\.txt$|${AGENT.source}`);
const FULL_INPUTS = /^(full|nltk)-requirements\.txt$|^fetch_nltk_data\.py$/;
const LAST_STAGE = /^(?=FROM \$\{EDITION\})/m;

export function isEdition(name: string): name is Edition {
  return EDITIONS.some((edition) => edition === name);
}

function readSource(folder: string, wanted: RegExp): ContextFile[] {
  return readdirSync(folder, { recursive: true, encoding: "utf8" })
    .map((name) => name.replaceAll("\\", "/"))
    .filter((name) => wanted.test(name))
    .sort()
    .map((name) => ({ name, content: readFileSync(join(folder, name)) }));
}

function hashOf(files: ContextFile[]): string {
  const hash = createHash("sha256");
  for (const { name, content } of files) hash.update(`${name}\0${content.length}\0`).update(content);
  return hash.digest("hex").slice(0, 16);
}

function inputsOf(edition: Edition, source: string): ContextFile[] {
  const files = readSource(source, STANDARD_INPUTS);
  if (edition === "standard") return files;
  const stages = readFileSync(join(source, "full.Dockerfile"), "utf8");
  const withStages = (content: Buffer) => Buffer.from(content.toString().replace(LAST_STAGE, () => stages));
  return [
    ...files.map(({ name, content }) => ({ name, content: name === "Dockerfile" ? withStages(content) : content })),
    ...readSource(source, FULL_INPUTS),
  ];
}

/** The image is tagged by a hash of its inputs, so a changed agent or package list gets a new one. */
export function sandboxImageName(source = IMAGE_SOURCE, edition: Edition = "standard"): string {
  const prefix = edition === "standard" ? "" : `${edition}-`;
  return `${BUILT_IN_REPOSITORY}:${prefix}${hashOf(inputsOf(edition, source))}`;
}

/** The service can talk only to the agent that was shipped with it. */
export function agentVersion(source = IMAGE_SOURCE): string {
  return hashOf(readSource(source, AGENT));
}

export async function provideSandboxImage(engine: Engine, host: Host, edition: Edition = "standard"): Promise<string> {
  const name = sandboxImageName(IMAGE_SOURCE, edition);
  if (await hasImage(engine, name)) return name;
  const base = await provideBaseImage(engine, host);
  host.report(`Building the sandbox image ${name}. The first time, this takes a few minutes.`);
  const files = inputsOf(edition, IMAGE_SOURCE);
  try {
    await buildImage(engine, host, {
      name,
      base,
      files,
      args: { EDITION: edition },
      labels: { [AGENT_LABEL]: agentVersion() },
    });
  } catch (error) {
    // Another first start may have been building it at the same time.
    if (!(await hasImage(engine, name))) throw error;
  }
  return name;
}
