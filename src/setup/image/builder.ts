import { Readable } from "node:stream";
import { pack } from "tar-stream";
import type { Engine } from "../../sandbox/docker/engine.js";
import { buildNetworkOf, inspectEngine } from "../engine/fitness.js";
import type { Host } from "../host.js";
import { type ContextFile, hostSettingsFiles, proxyArguments } from "./host-settings.js";
import { followProgress } from "./progress.js";

export interface Build {
  name: string;
  base: string;
  /** They include a Dockerfile that takes the argument BASE. */
  files: ContextFile[];
  args?: Record<string, string>;
  labels?: Record<string, string>;
}

/** Builds an image with the host's network settings. */
export async function buildImage(
  engine: Engine,
  host: Host,
  { name, base, files, args, labels = {} }: Build,
): Promise<void> {
  const context = pack();
  for (const file of [...files, ...(await hostSettingsFiles(host))]) {
    context.entry({ name: file.name, mode: 0o644, mtime: new Date(0) }, file.content);
  }
  context.finalize();
  const buildargs = { ...args, BASE: base, ...proxyArguments(host) };
  const networkmode = buildNetworkOf(await inspectEngine(engine));
  const options = { t: name, buildargs, labels, networkmode, forcerm: true };
  await followProgress(host, await engine.docker.buildImage(Readable.from(context), options));
}
