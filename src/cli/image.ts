import { type Command, Option } from "commander";
import { provideEngine } from "../setup/engine/provide.js";
import { EDITIONS, type Edition, isEdition, provideSandboxImage } from "../setup/image/build.js";
import { buildCustomImage, checkCustomImage, checkImage } from "../setup/image/custom.js";
import { buildRelease, readServiceSource, releaseNames } from "../setup/image/release.js";
import { readRequirements } from "../setup/image/requirements.js";
import { terminalHost } from "../setup/terminal-host.js";
import { VERSION } from "../version.js";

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

async function release({ registry, tag, image }: { registry: string; tag: string; image: string }): Promise<void> {
  const host = terminalHost();
  const names = releaseNames(registry, tag);
  const source = readServiceSource();
  const engine = await provideEngine(host);
  if (!isEdition(image)) await checkImage(engine, image);
  const sandboxImage = isEdition(image) ? await provideSandboxImage(engine, host, image) : image;
  await buildRelease(engine, host, { names, source, sandboxImage });
  host.report(
    `Built. Push both, then install deploy/threadbox with --set image.registry=${registry},image.tag=${tag}.`,
  );
  console.log(`${names.service}\n${names.sandbox}`);
}

export function addImageCommand(program: Command): void {
  const image = program
    .command("image")
    .description("make a sandbox image with your own packages, or a cluster's images");
  image
    .command("build")
    .description("add packages to a built-in image, and print the new image's name")
    .option("-r, --requirements <file...>", "Python packages, in pip's requirements format")
    .option("--apt <package...>", "Debian packages")
    .addOption(new Option("--from <image>", "the built-in image to add to").choices(EDITIONS).default("standard"))
    .option("-t, --tag <name>", "name of the new image", "threadbox-custom")
    .action(build);
  image
    .command("release")
    .description("build the service's and the sandboxes' images for a registry, and print their names")
    .requiredOption("--registry <prefix>", "where they will be pushed, such as registry.example.com/team")
    .option("-t, --tag <tag>", "tag of both", VERSION)
    .option("--image <name>", "sandbox image: standard, full, or one of your own", "standard")
    .action(release);
}
