import { posix } from "node:path";
import { z } from "zod";
import { takingTurns } from "../../next-turn.js";
import { WORKSPACE_ROOT } from "../../sandbox/protocol.js";
import { countCodePoints } from "./code-points.js";

export const FilePathAnnotation = z.object({
  type: z.literal("file_path"),
  text: z.string(),
  start_index: z.int().describe("In Unicode code points."),
  end_index: z.int().describe("In Unicode code points, exclusive."),
  file_path: z.object({ file_id: z.string() }),
});
export type FilePathAnnotation = z.infer<typeof FilePathAnnotation>;

export const AnnotatedText = z.object({
  value: z.string(),
  annotations: z.array(FilePathAnnotation),
  file_ids: z.array(z.string()),
  unresolved: z.array(z.string()).describe("Links to files that do not exist."),
});
export type AnnotatedText = z.infer<typeof AnnotatedText>;

const SCHEME = /(?<![A-Za-z0-9])sandbox:(?=[^\s*"'`)\]>,;:])/gi;
const SCHEME_LENGTH = "sandbox:".length;
/** The longest path, percent-encoded. */
const MAX_LINK_LENGTH = 3100;
const MAX_ENDS_TRIED = 32;
/** A Markdown link ends at its bracket or title, so a shorter name inside it is not taken for the file. */
const MARKDOWN_END = / ?\)|>| ["']|[?#]/g;
/** A bare link may end at anything that is no part of a word, but for a dot, dash or slash inside one. */
const BARE_END = /[^\w./%-]|[._-](?![._-]{0,3}[A-Za-z0-9])|$/gu;

function percentDecoded(text: string): string {
  return text.replace(/(?:%[0-9a-f]{2})+/gi, (run) => Buffer.from(run.replaceAll("%", ""), "hex").toString());
}

/** The paths that a link may mean, the most literal first. */
function readings(link: string): string[] {
  const written = link.slice(SCHEME_LENGTH);
  const decoded = percentDecoded(written.replace(/\\([^\w\s]|_)/g, "$1").replaceAll("&amp;", "&"));
  return [...new Set([written, decoded, decoded.replaceAll("+", " ")])].map((spelling) => {
    const path = posix.normalize(`/${spelling}`);
    return path.startsWith(`${WORKSPACE_ROOT}/`) ? path : WORKSPACE_ROOT + path;
  });
}

/** The files of a thread. A name is matched as written, or else however its accents are encoded. */
class Targets {
  readonly #ids: Map<string, string>;
  readonly #endings = new Set<string>();

  constructor(ids: Map<string, string>) {
    const composed = [...ids].map(([path, id]) => [path.normalize("NFC"), id] as const);
    this.#ids = new Map([...composed, ...ids]);
    for (const path of this.#ids.keys()) this.#endings.add(path.slice(-1));
  }

  /** The longest start of `line` that ends where `pattern` matches and names a file. */
  longestMatch(line: string, pattern: RegExp): { link: string; fileId: string } | undefined {
    const links = [...line.matchAll(pattern)]
      .map(({ index }) => line.slice(0, index))
      .filter((link) => link.length > SCHEME_LENGTH && this.#mayEnd(link));
    for (const link of links.slice(0, MAX_ENDS_TRIED).reverse()) {
      const ids = readings(link).map((path) => this.#ids.get(path) ?? this.#ids.get(path.normalize("NFC")));
      const fileId = ids.find(Boolean);
      if (fileId) return { link, fileId };
    }
    return undefined;
  }

  /** A cheap test by the last character, which rules out most of the places where a link might end. */
  #mayEnd(link: string): boolean {
    return this.#endings.has(link.slice(-1)) || /%[0-9a-f]{2}$|\p{Mark}$/iu.test(link.slice(-3));
  }
}

/** Where a link to no file ends: at its first unmatched bracket, or else at a space, less closing punctuation. */
function unresolvedLink(line: string, isMarkdown: boolean): string {
  let depth = 0;
  let end = 0;
  for (; end < line.length; end++) {
    const character = line.charAt(end);
    if ("([".includes(character)) depth++;
    if (")]".includes(character) && --depth < 0) break;
    if ((isMarkdown ? /[>"]/ : /[\s<>"`，。；、）]/).test(character)) break;
  }
  while (end > SCHEME_LENGTH && /[\s.,;:!?*']/.test(line.charAt(end - 1))) end--;
  return line.slice(0, end);
}

/**
 * Finds the `sandbox:` links in a model's text. Names may hold spaces and brackets, so where a link ends
 * is decided by the files that exist: the longest reading that names one wins.
 */
export async function annotate(text: string, fileIdsByPath: Map<string, string>): Promise<AnnotatedText> {
  const giveWay = takingTurns();
  const targets = new Targets(fileIdsByPath);
  const annotations: FilePathAnnotation[] = [];
  const unresolved = new Set<string>();
  const starts = [...text.matchAll(SCHEME)].map(({ index }) => index);
  let counted = 0;
  let codePoints = 0;
  for (const [number, start] of starts.entries()) {
    await giveWay();
    const reach = Math.min(starts[number + 1] ?? text.length, start + MAX_LINK_LENGTH);
    const [line = ""] = text.slice(start, reach).split(/[\r\n]/, 1);
    const isMarkdown = /\]\(\s?<?$/.test(text.slice(Math.max(start - 4, 0), start)) && line.includes(")");
    const found = targets.longestMatch(line, isMarkdown ? MARKDOWN_END : BARE_END);
    if (!found) {
      unresolved.add(unresolvedLink(line, isMarkdown));
      continue;
    }
    codePoints += countCodePoints(text.slice(counted, start));
    counted = start;
    annotations.push({
      type: "file_path",
      text: found.link,
      start_index: codePoints,
      end_index: codePoints + countCodePoints(found.link),
      file_path: { file_id: found.fileId },
    });
  }
  const fileIds = new Set(annotations.map((annotation) => annotation.file_path.file_id));
  return { value: text, annotations, file_ids: [...fileIds], unresolved: [...unresolved] };
}
