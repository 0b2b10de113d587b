// PostgreSQL's text cannot hold U+0000. It is stored as U+0001 U+0001, and U+0001 as U+0001 U+0002, which keeps the order.

const [NUL, ESCAPE] = ["\u0000", "\u0001"];
const [STORED_NUL, STORED_ESCAPE] = ["\u0001\u0001", "\u0001\u0002"];
const STORED = new RegExp(`${STORED_NUL}|${STORED_ESCAPE}`, "g");

export function toStored(text: string): string {
  if (!text.includes(NUL) && !text.includes(ESCAPE)) return text;
  return text.replaceAll(ESCAPE, STORED_ESCAPE).replaceAll(NUL, STORED_NUL);
}

export function fromStored(text: string): string {
  return text.includes(ESCAPE) ? text.replace(STORED, (pair) => (pair === STORED_NUL ? NUL : ESCAPE)) : text;
}
