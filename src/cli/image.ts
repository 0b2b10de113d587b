import type { Command } from "commander";
import { provideEngine } from "../setup/engine/provide.js";
import { buildCustomImage, checkCustomImage } from "../setup/image/custom.js";
import { readRequirements } from "../setup/image/requirements.js";
import { terminalHost } from "../setup/terminal-host.js";

interface BuildFlags {
  requirements?: string[];
  apt?: string[];
  tag: string;
}

async function build({ requirements = [], apt = [], tag }: BuildFlags): Promise<void> {
  const host = terminalHost();
  const image = { name: tag, apt, ...(await readRequirements(requirements, host.env)) };
  checkCustomImage(image);
  await buildCustomImage(await provideEngine(host), host, image);
  host.report(`Built. Use it with \`threadbox serve --image ${tag}\`.`);
  console.log(tag);
}

export function addImageCommand(program: Command): void {
  program
    .command("image")
    .description("make a sandbox image with your own packages")
    .command("build")
    .description("add packages to the built-in image, and print the new image's name")
    .option("-r, --requirements <file...>", "Python packages, in pip's requirements format")
    .option("--apt <package...>", "Debian packages")
    .option("-t, --tag <name>", "name of the new image", "threadbox-custom")
    .action(build);
}
