import { ThreadboxError } from "../errors.js";
import { fitsJsonBounds } from "../json-bounds.js";

export const MAX_JSON_VALUES = 100_000;

/**
 * Refuses JSON with too many values before it is parsed. Parsing and validating take time by the value,
 * and nothing else runs meanwhile.
 */
export function checkValueCount(text: string, most = MAX_JSON_VALUES): void {
  if (text.length <= most || fitsJsonBounds(text, { values: most })) return;
  throw new ThreadboxError("too_large", `The request holds more than ${most} JSON values. Send it in parts.`);
}
