/** One line of a requirements file as pip would see it, with the number of the line where it starts. */
export interface Line {
  number: number;
  text: string;
}

export type Meaning =
  { kind: "install" } | { kind: "include"; path: string; asConstraints: boolean } | { kind: "refused"; reason: string };

const NAME = String.raw`[a-z0-9](?:[\w.-]*[a-z0-9])?(?: ?\[[\w., -]*\])?`;
const VERSION = String.raw`(?:===?|[~!<>]=|[<>]) ?[\w.*+!-]+`;
const VERSIONS = `${VERSION}(?: ?, ?${VERSION})*`;
const URL = String.raw`(?:(?:git|hg|svn|bzr)\+)?https?://[!-~]+`;
const MARKER = String.raw` ?;[\w .,()<>=!~'"*+-]+`;
const HASH = "--hash[= ]sha(?:256|384|512):[0-9a-f]+";
const REQUIREMENT = new RegExp(
  String.raw`^(?:${NAME}(?: ?${VERSIONS}| ?\( ?${VERSIONS} ?\)| ?@ ?${URL})?|${URL})(?:${MARKER})?$`,
  "i",
);
const OPTIONS = [
  `(?:-[if] ?|--(?:index-url|extra-index-url|find-links)[= ])${URL}`,
  "--(?:trusted-host|only-binary|no-binary)[= ][!-~]+",
  "--(?:pre|prefer-binary|require-hashes|no-index)",
].join("|");
const OPTION = new RegExp(`^(?:${OPTIONS})(?: (?:${OPTIONS}))*$`);
const INCLUDE = /^(?:-([rc]) ?|--(r)equirement[= ]|--(c)onstraint[= ])(?!\w+:\/\/)["']?(.+?)["']?$/;
const LOCAL = /^(?:-e|--editable|-f|--find-links|[.~/\\]|[a-z]:)|\bfile:|^[^:]*\.(?:whl|zip|tar\.gz)$/i;
const MAX_LINE_LENGTH = 2000;

/** PowerShell's `>` writes UTF-16. What is not comment is ASCII, so every 8-bit code page reads as UTF-8. */
function decode(bytes: Uint8Array): string {
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || second === 0) return new TextDecoder("utf-16le").decode(bytes);
  if ((first === 0xfe && second === 0xff) || first === 0) return new TextDecoder("utf-16be").decode(bytes);
  return new TextDecoder().decode(bytes);
}

/** Joins continued lines, drops comments and blank lines, and reduces all white space to single spaces. */
export function linesOf(bytes: Uint8Array): Line[] {
  const lines: Line[] = [];
  let open: Line | undefined;
  for (const [index, raw] of decode(bytes)
    .split(/\r\n?|\n/)
    .entries()) {
    const text = raw.replace(/(^|\s)#.*/s, "").trimEnd();
    const line = open ?? { number: index + 1, text: "" };
    if (!open) lines.push(line);
    open = text.endsWith("\\") ? line : undefined;
    line.text += open ? text.slice(0, -1) : text;
  }
  return lines
    .map(({ number, text }) => ({ number, text: text.replace(/\s+/g, " ").trim() }))
    .filter(({ text }) => text);
}

export function meaningOf(text: string): Meaning {
  const line = text.replace(new RegExp(` ${HASH}`, "gi"), "");
  if (line.length > MAX_LINE_LENGTH) return { kind: "refused", reason: "is too long." };
  const [, short, requirement, constraint, path] = INCLUDE.exec(line) ?? [];
  if (path) return { kind: "include", path, asConstraints: (short ?? requirement ?? constraint) === "c" };
  if (OPTION.test(line)) return { kind: "install" };
  if (LOCAL.test(line)) {
    const reason = "needs files on this machine, which the build cannot see. Name a package or an https:// URL.";
    return { kind: "refused", reason };
  }
  if (REQUIREMENT.test(line)) return { kind: "install" };
  if (line.startsWith("-")) return { kind: "refused", reason: "is not an option that a build can use." };
  return { kind: "refused", reason: "is not a requirement. Write one package a line, as in polars or polars==1.30.0." };
}
