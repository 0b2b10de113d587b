import { type NumberStyle, numberStyleOf } from "./numbers.js";

/** How a delimited file differs from what pandas.read_csv expects. */
export interface Dialect extends NumberStyle {
  encoding?: string;
  encoding_errors?: string;
  sep?: string;
  skiprows?: number;
  /** Whether fields have spaces around them. */
  isPadded?: true;
}

const SEPARATORS = [",", ";", "\t", "|"];
const QUOTED_FIELD = /(?<![^,;\t|\r\n])"(?:[^"]|"")*"(?![^,;\t|\r\n])/g;

function decode(head: Uint8Array): Pick<Dialect, "encoding" | "encoding_errors"> & { text: string } {
  const wide = { "255,254": "utf-16le", "254,255": "utf-16be" }[head.slice(0, 2).join()];
  if (wide) return { text: new TextDecoder(wide).decode(head), encoding: "utf-16" };
  try {
    // `stream` forgives a character that the end of the sample cuts in two.
    return { text: new TextDecoder("utf-8", { fatal: true }).decode(head, { stream: true }) };
  } catch {
    const text = new TextDecoder().decode(head);
    const count = (pattern: RegExp): number => text.match(pattern)?.length ?? 0;
    // Text in a code page is almost never valid UTF-8 by chance, so this is UTF-8 with a few stray bytes.
    if (count(/[\u0080-\ufffc]/g) > count(/\ufffd/g)) return { text, encoding_errors: "replace" };
    return { text: new TextDecoder("windows-1252").decode(head), encoding: "cp1252" };
  }
}

/** The number of fields that most rows have, and how many have it. */
function shapeOf(rows: string[][]): { width: number; count: number } {
  const counts = new Map<number, number>();
  for (const { length } of rows) if (length > 1) counts.set(length, (counts.get(length) ?? 0) + 1);
  const [width = 1, count = 0] = [...counts].sort((a, b) => b[1] - a[1] || b[0] - a[0])[0] ?? [];
  return { width, count };
}

function split(text: string, sep: string): string[][] {
  const rows: string[][] = [[]];
  const field = new RegExp(`(?:"((?:[^"]|"")*)"|([^${sep}\\r\\n]*))([${sep}]|\\r\\n?|\\n|$)`, "gy");
  for (const [, quoted, bare = "", end] of text.matchAll(field)) {
    rows.at(-1)?.push((quoted ?? bare).trim());
    if (end === "") break;
    if (end !== sep) rows.push([]);
  }
  return rows;
}

/** How a delimited file is written, judged from its first bytes. */
export function sniff(head: Uint8Array): Dialect {
  const { text, ...decoding } = decode(head);
  const declared = /^"?sep=([,;\t|])"?[\r\n]/i.exec(text)?.[1];
  const unquoted = text.replace(QUOTED_FIELD, "x");
  const [best] = (declared ? [declared] : SEPARATORS)
    .map((sep) => ({ sep, ...shapeOf(split(unquoted, sep)) }))
    .sort((a, b) => b.count - a.count || b.width - a.width);
  const { sep = ",", width = 1 } = best ?? {};
  const rows = split(text, sep);
  const isHeader = (row: string[]): boolean => row.length >= width - 1 && row.filter(Boolean).length > width / 2;
  // An index column has no name, so in a table of two it would pass for a title.
  const hasIndex = width === 2 && rows[0]?.[0] === "" && Boolean(rows[0][1]);
  const skiprows = hasIndex ? 0 : Math.max(rows.findIndex(isHeader), 0);
  return {
    ...decoding,
    ...(sep !== "," && { sep }),
    ...(skiprows > 0 && { skiprows }),
    ...(new RegExp(` ([${sep}]|$)|(^|[${sep}]) `, "m").test(unquoted) && { isPadded: true }),
    ...numberStyleOf(rows.slice(skiprows + 1), width, sep),
  };
}
