import { execFile } from "node:child_process";
import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { ThreadboxError } from "../../errors.js";
import type { Engine } from "../../sandbox/docker/engine.js";
import type { Host } from "../host.js";
import { provideBaseImage } from "./base.js";
import { IMAGE_SOURCE } from "./build.js";
import { buildImage } from "./builder.js";
import type { ContextFile } from "./host-settings.js";
import { checkImageName } from "./names.js";

const CHECKOUT = join(IMAGE_SOURCE, "..");
const SERVICE_INPUTS = [
  ".dockerignore",
  "Dockerfile",
  "LICENSE",
  "package.json",
  "package-lock.json",
  "tsconfig.json",
  "src",
  "sandbox-image",
];

export interface ReleaseNames {
  service: string;
  sandbox: string;
}

/** The names that the Helm chart derives from `image.registry` and `image.tag`. */
export function releaseNames(registry: string, tag: string): ReleaseNames {
  const nameOf = (repository: string): string => `${registry.replace(/\/+$/, "")}/${repository}:${tag}`;
  const names = { service: nameOf("threadbox"), sandbox: nameOf("threadbox-sandbox") };
  // A name that ends in a digest is an image's too, but nothing can be tagged with it.
  checkImageName(names.sandbox.replace("@", " "));
  return names;
}

export function readServiceSource(): ContextFile[] {
  if (!SERVICE_INPUTS.every((name) => existsSync(join(CHECKOUT, name)))) {
    const mend = "Run `npx threadbox image release` in a checkout of the repository, which has the chart too.";
    throw new ThreadboxError("setup_failed", `The service's image is built from source. ${mend}`);
  }
  const isFile = (name: string): boolean => statSync(join(CHECKOUT, name)).isFile();
  const below = (folder: string): string[] =>
    readdirSync(join(CHECKOUT, folder), { recursive: true, encoding: "utf8" }).map(
      (name) => `${folder}/${name.replaceAll("\\", "/")}`,
    );
  return SERVICE_INPUTS.flatMap((name) => (isFile(name) ? name : below(name).filter(isFile)))
    .filter((name) => !name.includes("__pycache__"))
    .sort()
    .map((name) => ({ name, content: readFileSync(join(CHECKOUT, name)) }));
}

/** The user's own npm settings, which may hold a mirror and its token. They reach no layer of the image. */
async function npmSettings({ env }: Host): Promise<ContextFile> {
  const setting = (name: string): Promise<string> =>
    promisify(execFile)("npm", ["config", "get", name], { env, timeout: 60_000 }).then(
      ({ stdout }) => stdout.trim(),
      () => "",
    );
  const [path, registry] = await Promise.all([setting("userconfig"), setting("registry")]);
  const lines = [
    existsSync(path) ? readFileSync(path, "utf8") : "",
    registry && `registry=${registry}`,
    "cafile=/host-settings/ca.pem",
  ];
  return { name: "host-settings/npmrc", content: Buffer.from(lines.join("\n")) };
}

/** Builds the service's image from `source`, and gives the sandbox image that goes with it its name. */
export async function buildRelease(
  engine: Engine,
  host: Host,
  { names, source, sandboxImage }: { names: ReleaseNames; source: ContextFile[]; sandboxImage: string },
): Promise<void> {
  const base = await provideBaseImage(engine, host);
  host.report(`Building ${names.service}.`);
  const { CFLAGS, CXXFLAGS } = host.env;
  const args = { ...(CFLAGS && { CFLAGS }), ...(CXXFLAGS && { CXXFLAGS }) };
  await buildImage(engine, host, { name: names.service, base, files: [...source, await npmSettings(host)], args });
  const colon = names.sandbox.lastIndexOf(":");
  await engine.docker
    .getImage(sandboxImage)
    .tag({ repo: names.sandbox.slice(0, colon), tag: names.sandbox.slice(colon + 1) });
}
