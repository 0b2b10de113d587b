/** The arguments that pandas.read_csv needs for a file, where they differ from its defaults. */
export interface Dialect {
  encoding?: string;
  sep?: string;
  skiprows?: number;
  decimal?: string;
  thousands?: string;
  /** The positions of columns to be read as text. */
  dtype?: number[];
}

const SEPARATORS = [",", ";", "\t", "|"];
const QUOTED_FIELD = /(?<![^,;\t|\r\n])"(?:[^"]|"")*"(?![^,;\t|\r\n])/g;

function decode(head: Uint8Array): { text: string; encoding?: string } {
  const wide = { "255,254": "utf-16le", "254,255": "utf-16be" }[head.slice(0, 2).join()];
  if (wide) return { text: new TextDecoder(wide).decode(head), encoding: "utf-16" };
  try {
    // `stream` forgives a character that the end of the sample cuts in two.
    return { text: new TextDecoder("utf-8", { fatal: true }).decode(head, { stream: true }) };
  } catch {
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

/** `1.234` and `1,234` can be read both ways, so other numbers decide, or failing those the separator. */
function marksOf(rows: string[][], sep: string): Pick<Dialect, "decimal" | "thousands" | "dtype"> {
  const columnsWith = (pattern: RegExp): number[] => [
    ...new Set(rows.flatMap((row) => row.flatMap((text, column) => (pattern.test(text) ? column : [])))),
  ];
  const has = (pattern: RegExp): boolean => columnsWith(pattern).length > 0;
  const surelyPoint = has(/^-?([\d,]*\.(\d{1,2}|\d{4,})|(0|\d{4,}|\d+,[\d,]+)\.\d+|\d+(,\d{3}){2,})$/);
  const surelyComma = has(/^-?([\d.]*,(\d{1,2}|\d{4,})|(0|\d{4,}|\d+\.[\d.]+),\d+)$/);
  if (!surelyPoint && (surelyComma || (sep === ";" && has(/^-?\d+,\d+$/)))) {
    if (!has(/^-?\d{1,3}(\.\d{3})+(,\d+)?$/)) return { decimal: "," };
    // Once told that points group digits, pandas would read the date 01.02.2026 as a number.
    const dates = columnsWith(/^\d{1,4}\.\d{1,2}\.\d{2,4}$/);
    return { decimal: ",", thousands: ".", ...(dates.length > 0 && { dtype: dates }) };
  }
  return !surelyComma && has(/^-?\d{1,3}(,\d{3})+(\.\d+)?$/) ? { thousands: "," } : {};
}

/** How a delimited file is written, judged from its first bytes. */
export function sniff(head: Uint8Array): Dialect {
  const { text, encoding } = decode(head);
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
    ...(encoding && { encoding }),
    ...(sep !== "," && { sep }),
    ...(skiprows > 0 && { skiprows }),
    ...marksOf(rows.slice(skiprows + 1), sep),
  };
}
