import { ThreadboxError } from "../../errors.js";

/** Debian's rule, but for a final `-`, which tells apt-get to remove the package. */
const APT_PACKAGE = /^[a-z0-9][a-z0-9+.-]*[a-z0-9+](=[0-9][A-Za-z0-9.+:~-]*(?<!-))?$/;
const REGISTRY = /^[A-Za-z0-9][A-Za-z0-9.-]*(:\d+)?$/;
const PATH_PART = /^[a-z0-9]+(([._]|__|-+)[a-z0-9]+)*$/;
const MAX_LENGTH = 255;

export function checkAptPackage(name: string): void {
  if (name.length <= MAX_LENGTH && APT_PACKAGE.test(name)) return;
  const mend = "Give names such as graphviz or libgl1, with spaces between them.";
  throw new ThreadboxError("invalid_request", `${JSON.stringify(name)} is not a Debian package name. ${mend}`);
}

/** `[registry/]path[:tag][@digest]`. The name goes into the path of a request to the engine. */
export function checkImageName(name: string): void {
  const repository = name.replace(/@sha256:[0-9a-f]{64}$/, "").replace(/:\w[\w.-]{0,127}$/, "");
  const parts = repository.split("/");
  const path = parts.length > 1 && REGISTRY.test(parts[0] ?? "") ? parts.slice(1) : parts;
  if (repository.length <= MAX_LENGTH && path.every((part) => PATH_PART.test(part))) return;
  const mend = "Use lower-case letters, digits and dashes, as in my-image or my-image:2.";
  throw new ThreadboxError("invalid_request", `${JSON.stringify(name)} is not an image name. ${mend}`);
}
