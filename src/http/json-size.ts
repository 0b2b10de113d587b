import { ThreadboxError } from "../errors.js";

export const MAX_JSON_VALUES = 100_000;

/** Where the string that opens at `start` closes, or the end of the text. */
function endOfString(text: string, start: number): number {
  for (let end = text.indexOf('"', start + 1); end >= 0; end = text.indexOf('"', end + 1)) {
    let before = end - 1;
    while (text.charCodeAt(before) === 0x5c) before--;
    if ((end - before) % 2 === 1) return end;
  }
  return text.length;
}

/**
 * Refuses JSON with too many values before it is parsed. Parsing and validating take time by the value,
 * and nothing else runs meanwhile.
 */
export function checkValueCount(text: string, most = MAX_JSON_VALUES): void {
  if (text.length <= most) return;
  const mark = /["[{,]/g;
  // A key and its value may both be strings.
  let [values, strings] = [0, 0];
  while (mark.test(text)) {
    if (text[mark.lastIndex - 1] === '"') {
      mark.lastIndex = endOfString(text, mark.lastIndex - 1) + 1;
      strings++;
    } else values++;
    if (values > most || strings > 2 * most) {
      throw new ThreadboxError("too_large", `The request holds more than ${most} JSON values. Send it in parts.`);
    }
  }
}
