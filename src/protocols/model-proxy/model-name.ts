// A body is scanned, and not parsed: that would hold up other requests, and round a number such as a 64-bit seed.
import { ThreadboxError } from "../../errors.js";
import { takingTurns } from "../../next-turn.js";

const MAX_DEPTH = 100;
const MAX_MEMBERS = 1000;
/** "model" in quotes, with every letter escaped. */
const LONGEST_NAME = 32;
const [QUOTE, BACKSLASH, COMMA, SPACE, OPEN_OBJECT, CLOSE_OBJECT, OPEN_LIST, CLOSE_LIST] = Buffer.from('"\\, {}[]');

function notAnObject(): ThreadboxError {
  const message = `The request body must be a JSON object of at most ${MAX_MEMBERS} fields, nested at most ${MAX_DEPTH} deep.`;
  return new ThreadboxError("invalid_request", message);
}

/** Cuts a JSON object into its members, each a name and a value, as its bytes arrive. */
class MemberReader {
  readonly members: Uint8Array[][] = [];
  isClosed = false;
  #member: Uint8Array[] | undefined;
  #depth = 0;
  #isInString = false;
  #isEscaped = false;

  push(piece: Uint8Array): void {
    let start = 0;
    for (let at = 0; at < piece.length; at++) {
      const byte = piece[at] as number;
      if (this.#isInString) {
        this.#isInString = this.#isEscaped || byte !== QUOTE;
        this.#isEscaped = !this.#isEscaped && byte === BACKSLASH;
      } else if (this.#depth === 1 && (byte === COMMA || byte === CLOSE_OBJECT)) {
        this.#member?.push(piece.subarray(start, at));
        this.#member = undefined;
        if (byte === CLOSE_OBJECT) [this.#depth, this.isClosed] = [0, true];
      } else if (byte > (SPACE as number)) {
        if (this.#depth === 1 && !this.#member) {
          [this.#member, start] = [[], at];
          if (byte !== QUOTE || this.members.push(this.#member) > MAX_MEMBERS) throw notAnObject();
        }
        this.#step(byte);
      }
    }
    this.#member?.push(piece.subarray(start));
  }

  #step(byte: number): void {
    if (this.#depth === 0 && (this.isClosed || byte !== OPEN_OBJECT)) throw notAnObject();
    this.#isInString = byte === QUOTE;
    if (byte === OPEN_OBJECT || byte === OPEN_LIST) this.#depth++;
    if (byte === CLOSE_OBJECT || byte === CLOSE_LIST) this.#depth--;
    if (this.#depth === 0 || this.#depth > MAX_DEPTH) throw notAnObject();
  }
}

/** Servers written in Go, as Ollama is, take a name in any case. */
function namesModel(member: Uint8Array[]): boolean {
  const start = Buffer.concat(member.slice(0, LONGEST_NAME), LONGEST_NAME).toString();
  return /^"model"/i.test(start.replace(/\\u(\w{4})/g, (_, code) => String.fromCharCode(Number.parseInt(code, 16))));
}

/** The body with this model in place of its own, and its other fields as they came. */
export async function withModel(body: Uint8Array[], model: string): Promise<Uint8Array[]> {
  const [reader, giveWay] = [new MemberReader(), takingTurns()];
  for (const piece of body) {
    reader.push(piece);
    await giveWay();
  }
  if (!reader.isClosed) throw notAnObject();
  const others = reader.members.flatMap((member) => (namesModel(member) ? [] : [Buffer.from(","), ...member]));
  return [Buffer.from(`{"model":${JSON.stringify(model)}`), ...others, Buffer.from("}")];
}
