import { Readable } from "node:stream";
import { pack } from "tar-stream";
import { messageOf, ThreadboxError } from "../../errors.js";
import type { Engine } from "../../sandbox/docker/engine.js";
import { type EngineInfo, inspectEngine } from "../engine/fitness.js";
import type { Host } from "../host.js";
import { type ContextFile, hostSettingsFiles, proxyArguments } from "./host-settings.js";
import { buildNetworkOf, namesLoopback } from "./network.js";
import { followProgress } from "./progress.js";

export interface Build {
  name: string;
  base: string;
  /** They include a Dockerfile that takes the argument BASE. */
  files: ContextFile[];
  args?: Record<string, string>;
  labels?: Record<string, string>;
}

/**
 * A proxy in front of the engine's socket may allow builds and refuse BuildKit's session. And with the containerd
 * image store, Docker 26 looks for the uploaded context on the network (moby/moby#47717).
 */
function couldNotBegin(error: unknown): boolean {
  const isRefused = (error as { statusCode?: number }).statusCode !== undefined;
  return isRefused || messageOf(error).includes("failed to read downloaded context");
}

function archiveOf(files: ContextFile[]): Readable {
  const archive = pack();
  for (const { name, content } of files) archive.entry({ name, mode: 0o644, mtime: new Date(0) }, content);
  archive.finalize();
  return Readable.from(archive);
}

/** Docker 23 made BuildKit the default and deprecated the classic builder. Podman has its own behind the classic call. */
function usesBuildKit({ product, ServerVersion }: EngineInfo, { env }: Host): boolean {
  if (product !== "Docker") return false;
  if (env.DOCKER_BUILDKIT) return !/^(0|f|false)$/i.test(env.DOCKER_BUILDKIT);
  return Number.parseInt(ServerVersion, 10) >= 23;
}

/** Builds an image with the host's network settings. */
export async function buildImage(
  engine: Engine,
  host: Host,
  { name, base, files, args, labels = {} }: Build,
): Promise<void> {
  const info = await inspectEngine(engine);
  const { mode, translate, obstacle } = buildNetworkOf(engine, info, process.platform);
  const settings = await hostSettingsFiles(host, translate);
  const proxies = proxyArguments(host, translate);
  const options = { t: name, buildargs: { ...args, BASE: base, ...proxies }, labels, networkmode: mode, forcerm: true };
  const build = async (builder: { version?: "2" }): Promise<void> => {
    const context = archiveOf([...files, ...settings]);
    await followProgress(host, await engine.docker.buildImage(context, { ...options, ...builder }));
  };
  try {
    if (!usesBuildKit(info, host)) return await build({});
    await build({ version: "2" }).catch((error) => {
      if (!couldNotBegin(error)) throw error;
      host.report("This engine's BuildKit cannot be used over the API. Using the classic builder.");
      return build({});
    });
  } catch (cause) {
    const servers = [proxies.http_proxy, proxies.https_proxy, settings[0]?.content.toString().replaceAll("'", " ")];
    if (!obstacle || !namesLoopback(servers.join(" "))) throw cause;
    const problem = `${obstacle}, so the build may not reach the proxy or package index on this machine's loopback.`;
    const mend = "Have it listen on an address that the engine can reach, and name that in the setting.";
    throw new ThreadboxError("setup_failed", `${messageOf(cause)}\n${problem} ${mend}`, { cause });
  }
}
