import { createHash } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import { fileURLToPath } from "node:url";
import { pack } from "tar-stream";
import type { Engine } from "../engine/discover.js";
import type { Host } from "../host.js";
import { hasImage, provideBaseImage } from "./base.js";
import { type ContextFile, hostSettingsFiles, proxyArguments } from "./host-settings.js";
import { followProgress } from "./progress.js";

const SOURCE = fileURLToPath(new URL("../../../sandbox-image", import.meta.url));

function readInputs(): ContextFile[] {
  return readdirSync(SOURCE, { recursive: true, encoding: "utf8" })
    .map((name) => name.replaceAll("\\", "/"))
    .filter((name) => /^(Dockerfile|requirements\.txt|threadbox_agent\/.*\.py)$/.test(name))
    .sort()
    .map((name) => ({ name, content: readFileSync(join(SOURCE, name)) }));
}

/** The image is tagged by a hash of its inputs, so a changed agent or package list gets a new one. */
export function sandboxImageName(): string {
  const hash = createHash("sha256");
  for (const { name, content } of readInputs()) hash.update(`${name}\0${content.length}\0`).update(content);
  return `threadbox-sandbox:${hash.digest("hex").slice(0, 16)}`;
}

/** Builds `files`, which include a Dockerfile that takes the argument BASE, with the host's network settings. */
export async function buildImage(
  engine: Engine,
  host: Host,
  { name, base, files }: { name: string; base: string; files: ContextFile[] },
): Promise<void> {
  const context = pack();
  for (const file of [...files, ...(await hostSettingsFiles(host))]) {
    context.entry({ name: file.name, mode: 0o644, mtime: new Date(0) }, file.content);
  }
  context.finalize();
  // An engine without a bridge has no other way out, and a proxy may listen on the host's loopback.
  const options = { t: name, buildargs: { BASE: base, ...proxyArguments(host) }, networkmode: "host", forcerm: true };
  await followProgress(host, await engine.docker.buildImage(Readable.from(context), options));
}

export async function provideSandboxImage(engine: Engine, host: Host): Promise<string> {
  const name = sandboxImageName();
  if (await hasImage(engine, name)) return name;
  const base = await provideBaseImage(engine, host);
  host.report(`Building the sandbox image ${name}. The first time, this takes a few minutes.`);
  await buildImage(engine, host, { name, base, files: readInputs() });
  return name;
}
