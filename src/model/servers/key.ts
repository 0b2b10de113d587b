/** The lengths of the parts by which a key is known. */
const [START, BLOCK, END] = [7, 16, 12];
const STARS = "****";
/** An escape of JSON, or else a run of what keys are written in. */
const WORD = /\\u\w{4}|\\[^/]|(?:[\w*.+/=%~-]+|\\\/)+/g;

/** The ways in which a reply may spell a key: as it is, in JSON, and in a URL. */
export function spellingsOf(key: string): string[] {
  const inJson = JSON.stringify(key).slice(1, -1);
  return [key, inJson, inJson.replaceAll("/", "\\/"), encodeURIComponent(key)];
}

/**
 * What a part of the key is known by. These must not overlap: servers quote what a tenant sends, such as a model's
 * name, and to see which guess is masked would then spell out the key a letter at a time.
 */
function marksOf(key: string): string[] {
  const marks = [key.slice(0, START)];
  const end = key.length - END;
  for (let at = START; at + BLOCK <= end; at += BLOCK) marks.push(key.slice(at, at + BLOCK));
  return end >= START ? [...marks, key.slice(end)] : marks;
}

/**
 * Some servers quote the key in an error: whole, cut short, starred out, or with escapes in it. A short key is
 * masked only as a word, since one such as `x` is in many others.
 */
export function withoutKey(text: string, given = "", mask = "***"): string {
  const key = given.trim();
  if (key === "") return text;
  if (key.length <= START) {
    const spellings = spellingsOf(key).map((spelling) => spelling.replace(/\W/g, "\\$&"));
    return text.replace(new RegExp(`(?<![\\w-])(?:${spellings.join("|")})(?![\\w-])`, "g"), mask);
  }
  const marks = [STARS, ...marksOf(key)];
  const starred = spellingsOf(key).reduce((rest, spelling) => rest.replaceAll(spelling, STARS), text);
  return starred.replace(WORD, (word) => (marks.some((mark) => word.includes(mark)) ? mask : word));
}

/** The start of a server's words, fit to be shown. */
export function quoted(text: string, key: string | undefined, length = 500): string {
  return withoutKey(text, key).slice(0, length);
}
