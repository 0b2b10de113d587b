/** A run of this many of the key's characters is taken for a part of it. */
const PART = 8;

/**
 * Some servers quote the key in an error: whole, cut short, or with escapes in it. A key shorter than `PART` is
 * masked only as a word, since one such as `x` is in many others.
 */
export function withoutKey(text: string, given = ""): string {
  const key = given.trim();
  if (key === "") return text;
  if (key.length < PART) return text.replace(new RegExp(`(?<!\\w)${key.replace(/\W/g, "\\$&")}(?!\\w)`, "g"), "***");
  const parts = new Set(Array.from({ length: key.length - PART + 1 }, (_, at) => key.slice(at, at + PART)));
  let [shown, end] = ["", 0];
  for (let at = 0; at + PART <= text.length; at++) {
    if (!parts.has(text.slice(at, at + PART))) continue;
    if (at > end || end === 0) shown += `${text.slice(end, at)}***`;
    end = at + PART;
  }
  return shown + text.slice(end);
}

/** The start of a server's words, fit to be shown. OpenAI and others star out a key's middle, and show its ends. */
export function quoted(text: string, key: string | undefined, length = 500): string {
  const masked = withoutKey(text.slice(0, length + Math.max(key?.length ?? 0, PART)), key);
  return masked.replace(/[\w-]*\*{4,}[\w*-]*/g, "***").slice(0, length);
}
