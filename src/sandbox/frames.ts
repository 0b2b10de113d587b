import { KiB } from "../sizes.js";
import { violation } from "./fault.js";

/** On the wire: two 32-bit lengths, a JSON message, then a body of raw bytes. */
export interface Frame {
  message: unknown;
  body: Buffer;
}

export const MAX_MESSAGE_BYTES = 512 * KiB;
export const MAX_BODY_BYTES = 256 * KiB;
const HEADER_BYTES = 8;
const EMPTY: Buffer = Buffer.alloc(0);

/** The frame's header and message. Its body follows as it is. */
export function encodeHead(message: object, bodyBytes: number): Buffer {
  const json = JSON.stringify(message);
  const size = Buffer.byteLength(json);
  const head = Buffer.allocUnsafe(HEADER_BYTES + size);
  head.writeUInt32BE(size, 0);
  head.writeUInt32BE(bodyBytes, 4);
  head.write(json, HEADER_BYTES);
  return head;
}

/** Gathers pieces of a stream until a wanted number of bytes has come. */
class ByteQueue {
  #pieces: Buffer[] = [];
  #size = 0;

  get size(): number {
    return this.#size;
  }

  push(piece: Buffer): void {
    this.#pieces.push(piece);
    this.#size += piece.length;
  }

  take(count: number): Buffer | undefined {
    if (this.#size < count) return undefined;
    const all = this.#pieces.length > 1 ? Buffer.concat(this.#pieces) : (this.#pieces[0] ?? EMPTY);
    this.#size -= count;
    this.#pieces = this.#size > 0 ? [all.subarray(count)] : [];
    return all.subarray(0, count);
  }
}

/** Reads frames from bytes that nobody vouches for. A length past the limit is refused before its bytes arrive. */
export class FrameDecoder {
  readonly #bytes = new ByteQueue();
  #header: Buffer | undefined;

  push(bytes: Buffer): void {
    this.#bytes.push(bytes);
  }

  /** Whether every byte so far has come out in a frame. */
  get isEmpty(): boolean {
    return !this.#header && this.#bytes.size === 0;
  }

  next(): Frame | undefined {
    this.#header ??= this.#bytes.take(HEADER_BYTES);
    if (!this.#header) return undefined;
    const messageBytes = this.#header.readUInt32BE(0);
    const bodyBytes = this.#header.readUInt32BE(4);
    if (messageBytes > MAX_MESSAGE_BYTES || bodyBytes > MAX_BODY_BYTES) throw violation("an oversized frame");
    const content = this.#bytes.take(messageBytes + bodyBytes);
    if (!content) return undefined;
    this.#header = undefined;
    try {
      return { message: JSON.parse(content.toString("utf8", 0, messageBytes)), body: content.subarray(messageBytes) };
    } catch {
      throw violation("a frame that is not JSON");
    }
  }
}

/** Splits Docker's attached stream into standard output and error. Its 8-byte headers can be cut anywhere. */
export class Demultiplexer {
  readonly #header = Buffer.alloc(HEADER_BYTES);
  #headerFilled = 0;
  #remaining = 0;

  *push(chunk: Buffer): Generator<{ isError: boolean; bytes: Buffer }> {
    let offset = 0;
    while (offset < chunk.length) {
      if (this.#remaining > 0) {
        const bytes = chunk.subarray(offset, offset + this.#remaining);
        offset += bytes.length;
        this.#remaining -= bytes.length;
        yield { isError: this.#header[0] !== 1, bytes };
        continue;
      }
      const copied = chunk.copy(this.#header, this.#headerFilled, offset);
      offset += copied;
      this.#headerFilled = (this.#headerFilled + copied) % HEADER_BYTES;
      if (this.#headerFilled === 0) this.#remaining = this.#header.readUInt32BE(4);
    }
  }
}
