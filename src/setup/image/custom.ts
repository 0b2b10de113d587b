import { readFileSync } from "node:fs";
import { join } from "node:path";
import { ThreadboxError } from "../../errors.js";
import type { Engine } from "../../sandbox/docker/engine.js";
import type { Host } from "../host.js";
import { labelsOf } from "./base.js";
import {
  AGENT_LABEL,
  agentVersion,
  BUILT_IN_REPOSITORY,
  type Edition,
  IMAGE_SOURCE,
  isEdition,
  provideSandboxImage,
} from "./build.js";
import { buildImage } from "./builder.js";
import { checkAptPackage, checkImageName } from "./names.js";
import type { Requirements } from "./requirements.js";

/** A built-in image with more packages. */
export interface CustomImage extends Requirements {
  name: string;
  from: Edition;
  apt: string[];
}

const APT_LABEL = "threadbox.apt";
const FROM_LABEL = "threadbox.from";

/** Refuses what could only fail, or do harm, after minutes of building. */
export function checkCustomImage({ name, apt, requirements }: CustomImage): void {
  checkImageName(name);
  if (
    name.includes("@") ||
    isEdition(name) ||
    [BUILT_IN_REPOSITORY, "threadbox-base", "debian"].includes(name.split(":")[0] ?? "")
  ) {
    throw new ThreadboxError("invalid_request", `An image of your own cannot be named ${name}. Choose another --tag.`);
  }
  for (const name of apt) checkAptPackage(name);
  if (apt.length === 0 && requirements.every((line) => line.startsWith("-"))) {
    const mend = "Give --requirements a file that names a package, or use --apt.";
    throw new ThreadboxError("invalid_request", `There is nothing to add. ${mend}`);
  }
}

export async function buildCustomImage(engine: Engine, host: Host, image: CustomImage): Promise<void> {
  const { name, from, requirements, constraints } = image;
  const base = await provideSandboxImage(engine, host, from);
  const apt = [...new Set(image.apt)].sort().join(" ");
  const files = [
    { name: "Dockerfile", content: readFileSync(join(IMAGE_SOURCE, "custom.Dockerfile")) },
    { name: "wanted/requirements.txt", content: Buffer.from(requirements.join("\n")) },
    { name: "wanted/constraints.txt", content: Buffer.from(constraints.join("\n")) },
  ];
  host.report(`Building ${name} on ${base}.`);
  await buildImage(engine, host, {
    name,
    base,
    files,
    args: { APT: apt },
    labels: { [APT_LABEL]: apt, [FROM_LABEL]: from },
  });
}

/** Refuses an image whose sandboxes this service could not talk to. */
export async function checkImage(engine: Engine, name: string): Promise<void> {
  checkImageName(name);
  const labels = await labelsOf(engine, name);
  if (labels?.[AGENT_LABEL] === agentVersion()) return;
  const apt = labels?.[APT_LABEL] ? ` --apt ${labels[APT_LABEL]}` : "";
  const from = labels?.[FROM_LABEL] === "full" ? " --from full" : "";
  const command = (tag: string): string => `\`threadbox image build --tag ${tag}${from} --requirements FILE${apt}\``;
  let problem = `${name} was built for another version of threadbox. Rebuild it with ${command(name)}`;
  if (!labels) {
    problem = `The engine has no image ${name}. Pull it, build it with ${command(name)}`;
  } else if (!labels[AGENT_LABEL]) {
    problem = `${name} is not a threadbox sandbox image. Build one with ${command("NAME")}`;
  }
  throw new ThreadboxError("setup_failed", `${problem}, or leave out --image.`);
}
