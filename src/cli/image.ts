import { type Command, Option } from "commander";
import { provideEngine } from "../setup/engine/provide.js";
import { EDITIONS, type Edition } from "../setup/image/build.js";
import { buildCustomImage, checkCustomImage } from "../setup/image/custom.js";
import { readRequirements } from "../setup/image/requirements.js";
import { terminalHost } from "../setup/terminal-host.js";

interface BuildFlags {
  requirements?: string[];
  apt?: string[];
  from: Edition;
  tag: string;
}

async function build({ requirements = [], apt = [], from, tag }: BuildFlags): Promise<void> {
  const host = terminalHost();
  const image = { name: tag, from, apt, ...(await readRequirements(requirements, host.env)) };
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
    .description("add packages to a built-in image, and print the new image's name")
    .option("-r, --requirements <file...>", "Python packages, in pip's requirements format")
    .option("--apt <package...>", "Debian packages")
    .addOption(new Option("--from <image>", "the built-in image to add to").choices(EDITIONS).default("standard"))
    .option("-t, --tag <name>", "name of the new image", "threadbox-custom")
    .action(build);
}
