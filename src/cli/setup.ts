import type { Command } from "commander";
import { ThreadboxError } from "../errors.js";
import type { Engine } from "../sandbox/engine/discover.js";
import { type EngineInfo, inspectEngine, shortcomingsOf } from "../sandbox/engine/fitness.js";
import { provideEngine } from "../sandbox/engine/provide.js";
import type { Host } from "../sandbox/host.js";
import { provideSandboxImage } from "../sandbox/image/build.js";
import { checkImage } from "../sandbox/image/custom.js";
import { addCoreFlags, type CoreFlags } from "./flags.js";
import { terminalHost } from "./terminal.js";

export interface Installation {
  engine: Engine;
  info: EngineInfo;
  image: string;
}

/** Finds or starts an engine, refuses one that cannot enforce the limits, and builds the image if it is missing. */
export async function setUp(host: Host, flags: Pick<CoreFlags, "cpus" | "runtime" | "image">): Promise<Installation> {
  const engine = await provideEngine(host, flags.runtime);
  const info = await inspectEngine(engine);
  const shortcomings = shortcomingsOf(info, flags);
  const fatal = shortcomings.filter(({ fatal }) => fatal).map(({ message }) => message);
  if (fatal.length > 0) throw new ThreadboxError("setup_failed", fatal.join("\n"));
  for (const { message } of shortcomings) host.report(`Warning: ${message}`);
  if (flags.image) await checkImage(engine, flags.image);
  return { engine, info, image: flags.image || (await provideSandboxImage(engine, host)) };
}

export function addSetupCommand(program: Command): void {
  const command = program.command("setup").description("get an engine and build the sandbox image, without serving");
  addCoreFlags(command).action(async (flags: CoreFlags) => {
    const { engine, image } = await setUp(terminalHost(), flags);
    console.log(`Ready: image ${image} on ${engine.address}`);
  });
}
