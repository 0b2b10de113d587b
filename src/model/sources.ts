import type { Citation, Passage, Source, Turn } from "./conversation.js";

/** Models drop the label, or write the file's name in its place. */
const MARKER = /【(\d{1,9})(?::\d{1,9})?(?:†[^【】\n]{0,255})?】/g;

/** A document cannot close its own delimiter, or pass off its words as another passage's. */
export function showSource({ number, filename, text }: Source): string {
  const inert = (words: string): string =>
    words.replace(/<(?=\/?document\b)/gi, "&lt;").replace(/【(\d{1,9}(?::\d{1,9})?†)/g, "[$1");
  return `【${number}†source】 ${inert(JSON.stringify(filename))}\n<document>\n${inert(text)}\n</document>`;
}

/** The passages that the model has been shown in a conversation, by the numbers that it cites. */
export class Sources {
  readonly #byNumber = new Map<number, Source>();
  #next = 0;

  constructor(turns: Turn[]) {
    for (const call of turns.flatMap((turn) => (turn.role === "assistant" ? turn.calls : []))) {
      if (call.type === "search") for (const source of call.results) this.#byNumber.set(source.number, source);
    }
  }

  /** Takes the lowest free number, so a document in the prompt keeps its own from run to run. */
  add(passage: Passage): Source {
    while (this.#byNumber.has(this.#next)) this.#next++;
    const source = { ...passage, number: this.#next };
    this.#byNumber.set(source.number, source);
    return source;
  }

  citationsIn(text: string): Citation[] {
    const citations: Citation[] = [];
    let counted = 0;
    let start = 0;
    for (const { 0: marker, 1: number, index } of text.matchAll(MARKER)) {
      const source = this.#byNumber.get(Number(number));
      if (!source) continue;
      start += [...text.slice(counted, index)].length;
      counted = index;
      citations.push({ text: marker, start, end: start + [...marker].length, source });
    }
    return citations;
  }
}
