import type { Command } from "commander";
import { ThreadboxError } from "../errors.js";
import { addCoreFlags, type CoreFlags } from "../service/flags.js";
import { setUp } from "../setup/set-up.js";
import { terminalHost } from "../setup/terminal-host.js";

export function addSetupCommand(program: Command): void {
  const command = program.command("setup").description("get an engine and build the sandbox image, without serving");
  addCoreFlags(command).action(async (flags: CoreFlags) => {
    if (flags.engine === "kubernetes") {
      const mend = "`threadbox doctor --engine kubernetes` checks a cluster.";
      throw new ThreadboxError("invalid_request", `\`threadbox setup\` prepares a Docker engine. ${mend}`);
    }
    const { engine, image } = await setUp(terminalHost(), flags);
    console.log(`Ready: image ${image} on ${engine.address}`);
  });
}
