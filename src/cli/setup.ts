import type { Command } from "commander";
import { addCoreFlags, type CoreFlags } from "../service/flags.js";
import { setUp } from "../setup/set-up.js";
import { terminalHost } from "../setup/terminal-host.js";

export function addSetupCommand(program: Command): void {
  const command = program.command("setup").description("get an engine and build the sandbox image, without serving");
  addCoreFlags(command).action(async (flags: CoreFlags) => {
    const { engine, image } = await setUp(terminalHost(), flags);
    console.log(`Ready: image ${image} on ${engine.address}`);
  });
}
