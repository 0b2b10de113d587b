/** Where the string that opens at `start` closes, or the end of the text. */
function endOfString(text: string, start: number): number {
  for (let end = text.indexOf('"', start + 1); end >= 0; end = text.indexOf('"', end + 1)) {
    let before = end - 1;
    while (text.charCodeAt(before) === 0x5c) before--;
    if ((end - before) % 2 === 1) return end;
  }
  return text.length;
}

/** Measures JSON without parsing it, and takes its values from `room.values`. */
export function fitsJsonBounds(text: string, room: { values: number; depth?: number }): boolean {
  const mark = /["[{,\]}]/g;
  // A key and its value may both be strings.
  let strings = 2 * room.values;
  let depth = 0;
  while (mark.test(text)) {
    const character = text[mark.lastIndex - 1];
    if (character === '"') {
      mark.lastIndex = endOfString(text, mark.lastIndex - 1) + 1;
      strings--;
    } else if (character === "]" || character === "}") {
      // No parser reads past a bracket too many.
      if (--depth < 0) return true;
    } else {
      room.values--;
      if (character !== ",") depth++;
    }
    if (room.values < 0 || strings < 0 || depth > (room.depth ?? depth)) return false;
  }
  return true;
}
