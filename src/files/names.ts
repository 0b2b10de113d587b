/** Linux allows 255 bytes; the rest is room for a number such as " (2)". */
const MAX_NAME_BYTES = 240;
const MAX_EXTENSION_LENGTH = 16;

function splitExtension(name: string): [stem: string, extension: string] {
  const extension = /(?:\.tar)?\.[^.\s]+$/.exec(name.slice(-MAX_EXTENSION_LENGTH))?.[0] ?? "";
  return extension === name ? [name, ""] : [name.slice(0, name.length - extension.length), extension];
}

/** A name that is safe as one part of a path: no folders, no control characters, not too long. */
export function safeFilename(given: string): string {
  const last = given.split(/[/\\]/).findLast((part) => part !== "") ?? "";
  // macOS decomposes accents, and a model writes them composed.
  const name = last
    .replace(/[\p{Control}\p{Surrogate}\u202a-\u202e\u2066-\u2069]/gu, "_")
    .normalize("NFC")
    .trim();
  const [stem, extension] = splitExtension(name);
  const room = new Uint8Array(MAX_NAME_BYTES - Buffer.byteLength(extension));
  const safe = (stem.slice(0, new TextEncoder().encodeInto(stem, room).read) + extension).trimEnd();
  return /^\.{0,2}$/.test(safe) ? "file" : safe;
}

/** The name as a model will type it. macOS puts a narrow no-break space into a screenshot's name. */
export function withPlainSpaces(name: string): string {
  return name.replace(/\p{Space_Separator}/gu, " ");
}

/** `name`, or the first of `name (2).ext`, `name (3).ext`, … that is free. Calls that share `tried` go on from the last. */
export function freeFilename(
  name: string,
  isTaken: (name: string) => boolean,
  tried = new Map<string, number>(),
): string {
  const [stem, extension] = splitExtension(name);
  let candidate = name;
  for (let number = tried.get(name) ?? 2; isTaken(candidate); number++) {
    candidate = `${stem} (${number})${extension}`;
    tried.set(name, number);
  }
  return candidate;
}
