import { messageOf, ThreadboxError } from "../errors.js";

/** No model takes less, so a refusal of this much is not about length. */
const MIN_TEXT_BYTES = 128;

export interface EmbedOptions {
  signal?: AbortSignal;
  maxRetries?: number;
}

/** One request to the model's server, which gives a vector for each text. */
export type RequestVectors = (texts: string[], options: EmbedOptions) => Promise<number[][]>;

/** The server refused a request for its size: too many texts, or one that is too long. */
export class TooLarge extends Error {}

function unitVector(values: number[]): Float32Array {
  const length = Math.sqrt(values.reduce((sum, value) => sum + value * value, 0)) || 1;
  return Float32Array.from(values, (value) => value / length);
}

/** Parted between words where there is a space near the middle, and never inside a character. */
function halvesOf(text: string): string[] {
  const characters = [...text];
  const middle = Math.ceil(characters.length / 2);
  const space = characters.indexOf(" ", middle);
  const at = space >= 0 && space < middle * 1.2 ? space : middle;
  return [characters.slice(0, at).join(""), characters.slice(at).join("")];
}

/** Embeds texts of any number and length, in requests of the size that the server turns out to take. */
export class Embedder {
  readonly model: string;
  readonly #request: RequestVectors;
  #maxTexts = Number.POSITIVE_INFINITY;
  /** The shortest text that has been refused by itself. */
  #refusedBytes = Number.POSITIVE_INFINITY;

  constructor(model: string, request: RequestVectors) {
    this.model = model;
    this.#request = request;
  }

  /** A vector of length 1 for each text. */
  async embed(texts: string[], options: EmbedOptions): Promise<Float32Array[]> {
    try {
      return await this.#embed(texts, options);
    } catch (cause) {
      options.signal?.throwIfAborted();
      throw new ThreadboxError("unavailable", `The embedding model failed: ${messageOf(cause)}`, { cause });
    }
  }

  /** A text that is too long gets the mean of its parts' vectors, so that its end can be found too. */
  async #embed(texts: string[], options: EmbedOptions): Promise<Float32Array[]> {
    const parted = texts.map((text) => this.#partsOf(text));
    const waiting = parted.flat();
    const vectors: Float32Array[] = [];
    while (waiting.length > 0) vectors.push(...(await this.#batch(waiting.splice(0, this.#maxTexts), options)));
    return parted.map((parts) => meanOf(vectors.splice(0, parts.length)));
  }

  /** With a margin, since tokens do not follow bytes closely. */
  #partsOf(text: string): string[] {
    const isShort = Buffer.byteLength(text) <= Math.max(this.#refusedBytes * 0.8, MIN_TEXT_BYTES);
    return isShort ? [text] : halvesOf(text).flatMap((half) => this.#partsOf(half));
  }

  /** A limit is kept only once a smaller request has worked, so a fault of another kind teaches nothing. */
  async #batch(texts: string[], options: EmbedOptions): Promise<Float32Array[]> {
    try {
      return (await this.#request(texts, options)).map(unitVector);
    } catch (error) {
      const [first = ""] = texts;
      if (!(error instanceof TooLarge) || (texts.length === 1 && Buffer.byteLength(first) <= MIN_TEXT_BYTES))
        throw error;
      if (texts.length === 1) {
        const mean = meanOf(await this.#embed(halvesOf(first), options));
        this.#refusedBytes = Math.min(this.#refusedBytes, Buffer.byteLength(first));
        return [mean];
      }
      const half = Math.ceil(texts.length / 2);
      const vectors = [
        ...(await this.#embed(texts.slice(0, half), options)),
        ...(await this.#embed(texts.slice(half), options)),
      ];
      // If no text had to be parted, it was their number.
      if (texts.every((text) => this.#partsOf(text).length === 1)) this.#maxTexts = Math.min(this.#maxTexts, half);
      return vectors;
    }
  }
}

function meanOf(vectors: Float32Array[]): Float32Array {
  const [first = new Float32Array()] = vectors;
  if (vectors.length === 1) return first;
  return unitVector(Array.from(first, (_, at) => vectors.reduce((sum, vector) => sum + (vector[at] ?? 0), 0)));
}
