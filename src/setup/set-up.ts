import { ThreadboxError } from "../errors.js";
import type { Engine } from "../sandbox/docker/engine.js";
import { type EngineInfo, inspectEngine, shortcomingsOf } from "./engine/fitness.js";
import { provideEngine } from "./engine/provide.js";
import type { Host } from "./host.js";
import { isEdition, provideSandboxImage } from "./image/build.js";
import { checkImage } from "./image/custom.js";

export interface Installation {
  engine: Engine;
  info: EngineInfo;
  image: string;
}

/** Finds or starts an engine, refuses one that cannot enforce the limits, and builds the image if it is missing. */
export async function setUp(
  host: Host,
  flags: { cpus: number; runtime?: string; image?: string },
): Promise<Installation> {
  const engine = await provideEngine(host, flags.runtime);
  const info = await inspectEngine(engine);
  const shortcomings = shortcomingsOf(info, flags);
  const fatal = shortcomings.filter(({ fatal }) => fatal).map(({ message }) => message);
  if (fatal.length > 0) throw new ThreadboxError("setup_failed", fatal.join("\n"));
  for (const { message } of shortcomings) host.report(`Warning: ${message}`);
  const image = flags.image || "standard";
  if (isEdition(image)) return { engine, info, image: await provideSandboxImage(engine, host, image) };
  await checkImage(engine, image);
  return { engine, info, image };
}
