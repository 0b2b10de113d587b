const MASK = "[key]";
/** A shorter key may be a word, such as "ollama", that an answer has every right to hold. */
const UNMISTAKABLE_LENGTH = 12;
const SHOWN_START = 7;
const ERROR = /"error"\s*:\s*[{"]/;

/** The ways in which a reply may spell a key: as it is, in JSON, and in a URL. */
function spellingsOf(key: string): string[] {
  const inJson = JSON.stringify(key).slice(1, -1);
  return [key, inJson, inJson.replaceAll("/", "\\/"), encodeURIComponent(key)];
}

function masked(text: string, keys: string[]): string {
  return keys.flatMap(spellingsOf).reduce((rest, spelling) => rest.replaceAll(spelling, MASK), text);
}

/** An error's text without the keys, nor the starred-out forms in which providers quote them. */
export function redactError(text: string, keys: string[]): string {
  const starts = keys.filter(({ length }) => length >= UNMISTAKABLE_LENGTH).map((key) => key.slice(0, SHOWN_START));
  return masked(text, keys).replace(/[\w*.-]+/g, (word) =>
    starts.some((start) => word.includes(start)) ? MASK : word,
  );
}

/** Takes the keys out of a reply as it arrives, even one that lies across two chunks. */
export class KeyRemover {
  readonly #keys: string[];
  #held = "";
  #passed = "";
  #hasFailed = false;

  constructor(keys: string[]) {
    this.#keys = keys;
  }

  /** What can be passed on now. An end that may become a key is held back. */
  push(piece: string): string {
    const whole = this.#held + piece;
    // Some servers report a failure in the middle of a 200.
    this.#hasFailed ||= ERROR.test(this.#passed + whole);
    const keys = this.#keys.filter(({ length }) => this.#hasFailed || length >= UNMISTAKABLE_LENGTH);
    const text = masked(whole, keys);
    let end = text.length;
    for (const spelling of keys.flatMap(spellingsOf)) {
      for (let start = Math.max(text.length - spelling.length + 1, 0); start < end; start++) {
        if (spelling.startsWith(text.slice(start))) end = start;
      }
    }
    this.#held = text.slice(end);
    this.#passed = (this.#passed + text.slice(0, end)).slice(-32);
    return text.slice(0, end);
  }

  flush(): string {
    return this.#held;
  }
}
