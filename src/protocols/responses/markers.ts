const MARKER = /【\d{1,9}(?::\d{1,9})?†[^【】\n]{0,255}】/g;
const UNFINISHED = /【(?:\d{1,9}(?::\d{0,9})?(?:†[^【】\n]{0,255})?)?$/;

/** Takes the model's `【3†source】` markers out of a text as it arrives. In a response a citation is only an offset. */
export class MarkerRemover {
  #held = "";

  /** What can be shown now. Something that may become a marker is held back. */
  push(piece: string): string {
    const text = this.#held + piece;
    const end = UNFINISHED.exec(text)?.index ?? text.length;
    this.#held = text.slice(end);
    return text.slice(0, end).replace(MARKER, "");
  }

  flush(): string {
    const rest = this.#held;
    this.#held = "";
    return rest;
  }
}

/** Maps an offset in `text` to the same place once the markers are gone. Offsets count code points. */
export function offsetsWithoutMarkers(text: string): (offset: number) => number {
  let counted = 0;
  let start = 0;
  const spans = [...text.matchAll(MARKER)].map(({ 0: marker, index }) => {
    start += [...text.slice(counted, index)].length;
    counted = index;
    return { start, length: [...marker].length };
  });
  return (offset) =>
    spans.reduce((left, span) => left - Math.min(Math.max(offset - span.start, 0), span.length), offset);
}
