/** How the numbers of a table are written, where that differs from what pandas expects. */
export interface NumberStyle {
  decimal?: string;
  thousands?: string;
  /** The positions of columns that would be taken for numbers, and are not. */
  dates?: number[];
  /** The positions of columns of numbers such as `$1,200` or `(40)`, and the units that they are written with. */
  amounts?: { columns: number[]; units: string };
}

const UNIT = /[\p{Sc}%]/gu;
const DIGITS = /\d{1,3}(?:\s\d{3})+(?:[.,]\d+)?|\d[\d.,]*/.source;
const AMOUNT = new RegExp(`^[-−(]?\\p{Sc}?\\s?[-−(]?(${DIGITS})\\s?[\\p{Sc}%]?[-)]?$`, "u");

/** A column that mixes currencies cannot be added up, and stays text. */
function amountsOf(columns: string[][]): NumberStyle["amounts"] {
  const found = columns.flatMap((fields, column) => {
    const units = new Set(fields.join().match(UNIT));
    const isDressed = fields.some((text) => !/^-?[\d.,]+$/.test(text));
    return isDressed && units.size <= 1 && fields.every((text) => AMOUNT.test(text)) ? { column, units } : [];
  });
  if (found.length === 0) return undefined;
  const units = [...new Set(found.flatMap((one) => [...one.units]))].join("");
  return { columns: found.map(({ column }) => column), units };
}

/** `1.234` and `1,234` can be read both ways, so other numbers decide, or failing those the separator. */
function marksOf(columns: string[][], sep: string): NumberStyle {
  const digits = columns.map((fields) => fields.map((text) => AMOUNT.exec(text)?.[1]?.replace(/\s/g, "") ?? ""));
  const columnsWith = (pattern: RegExp): number[] =>
    digits.flatMap((fields, column) => (fields.some((text) => pattern.test(text)) ? column : []));
  const has = (pattern: RegExp): boolean => columnsWith(pattern).length > 0;
  const surelyPoint = has(/^([\d,]*\.(\d{1,2}|\d{4,})|(0|\d{4,}|\d+,[\d,]+)\.\d+|\d+(,\d{3}){2,})$/);
  const surelyComma = has(/^([\d.]*,(\d{1,2}|\d{4,})|(0|\d{4,}|\d+\.[\d.]+),\d+)$/);
  if (!surelyPoint && (surelyComma || (sep === ";" && has(/^\d+,\d+$/)))) {
    if (!has(/^\d{1,3}(\.\d{3})+(,\d+)?$/)) return { decimal: "," };
    // Once told that points group digits, pandas would read the date 01.02.2026 as a number.
    const dates = columnsWith(/^\d{1,4}\.\d{1,2}\.\d{2,4}$/);
    return { decimal: ",", thousands: ".", ...(dates.length > 0 && { dates }) };
  }
  return !surelyComma && has(/^\d{1,3}(,\d{3})+(\.\d+)?$/) ? { thousands: "," } : {};
}

export function numberStyleOf(rows: string[][], width: number, sep: string): NumberStyle {
  const columns = Array.from({ length: width }, (): string[] => []);
  for (const row of rows) for (const [column, text] of row.entries()) if (text) columns[column]?.push(text);
  const amounts = amountsOf(columns);
  return { ...marksOf(columns, sep), ...(amounts && { amounts }) };
}
