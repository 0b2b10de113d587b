import { readFileSync } from "node:fs";

const PAGE = readFileSync(new URL("../../docs/operating.md", import.meta.url), "utf8");

/** The text under a second-level heading of docs/operating.md. */
export function section(heading: string): string {
  const text = PAGE.split(/^## /m).find((part) => part.startsWith(`${heading}\n`));
  if (!text) throw new Error(`docs/operating.md has no section "${heading}".`);
  return text;
}

/** The first two columns of the table rows that begin with a name in backticks. */
export function rowsOf(text: string): Record<string, string> {
  const rows = [...text.matchAll(/^\| `([\w-]+)` +\|([^|]*)\|/gm)];
  return Object.fromEntries(rows.map(([, name, second = ""]) => [name, second.trim()]));
}
