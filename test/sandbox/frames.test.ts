import { posix } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { SandboxFault } from "../../src/sandbox/fault.js";
import {
  Demultiplexer,
  encodeHead,
  type Frame,
  FrameDecoder,
  MAX_BODY_BYTES,
  MAX_MESSAGE_BYTES,
} from "../../src/sandbox/frames.js";
import { isWorkspacePath } from "../../src/sandbox/protocol.js";

const SEEDED = { seed: 7, numRuns: 500 };
const bytes = fc.uint8Array({ maxLength: 60 }).map((array) => Buffer.from(array));
const sizes = fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1 });
const frames = fc.array(
  fc.record(
    {
      message: fc.record({ type: fc.string({ unit: "binary" }), n: fc.nat() }, { noNullPrototype: true }),
      body: bytes,
    },
    { noNullPrototype: true },
  ),
);

/** `whole` in pieces of these sizes, over and over. */
function* cut(whole: Buffer, lengths: number[]): Generator<Buffer> {
  for (let start = 0, turn = 0; start < whole.length; turn++) {
    const piece = whole.subarray(start, start + (lengths[turn % lengths.length] ?? 1));
    start += piece.length;
    yield piece;
  }
}

function encode(list: { message: object; body: Buffer }[]): Buffer {
  return Buffer.concat(list.flatMap(({ message, body }) => [encodeHead(message, body.length), body]));
}

function header(first: number, second: number): Buffer {
  const both = Buffer.alloc(8);
  both.writeUInt32BE(first, 0);
  both.writeUInt32BE(second, 4);
  return both;
}

/** Any error but a violation fails the test. */
function decode(pieces: Iterable<Buffer>): { frames: Frame[]; violation?: string } {
  const decoder = new FrameDecoder();
  const found: Frame[] = [];
  try {
    for (const piece of pieces) {
      decoder.push(piece);
      for (let frame = decoder.next(); frame; frame = decoder.next()) found.push(frame);
    }
    return { frames: found };
  } catch (error) {
    if (error instanceof SandboxFault && error.kind === "violation") return { frames: found, violation: error.message };
    throw error;
  }
}

test("frames come out as they went in, wherever the stream is cut", () => {
  const property = fc.property(frames, sizes, (list, lengths) => {
    expect(decode(cut(encode(list), lengths))).toEqual({ frames: list });
  });
  fc.assert(property, SEEDED);
});

test("a stream that stops early gives only the frames that were whole", () => {
  const property = fc.property(frames, fc.nat(), (list, at) => {
    const length = at % (encode(list).length + 1);
    const whole = list.filter((_, index) => encode(list.slice(0, index + 1)).length <= length);
    expect(decode([encode(list).subarray(0, length)])).toEqual({ frames: whole });
  });
  fc.assert(property, SEEDED);
});

test("damaged bytes give frames or a violation, and the same wherever the stream is cut", () => {
  const damage = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 4 });
  const property = fc.property(frames, bytes, damage, sizes, (list, noise, changes, lengths) => {
    const stream = Buffer.concat([encode(list), noise]);
    for (const [at, value] of changes) stream[at % Math.max(stream.length, 1)] = value;
    expect(decode(cut(stream, lengths))).toEqual(decode([stream]));
  });
  fc.assert(property, SEEDED);
});

test("a length past its limit is refused from the header alone, and one within it is waited for", () => {
  const around = (limit: number) =>
    fc.oneof(fc.integer({ min: limit - 2, max: limit + 2 }), fc.integer({ min: 1, max: 2 ** 32 - 1 }));
  const property = fc.property(around(MAX_MESSAGE_BYTES), around(MAX_BODY_BYTES), (message, body) => {
    const isOversized = message > MAX_MESSAGE_BYTES || body > MAX_BODY_BYTES;
    expect(decode([header(message, body)]).violation).toBe(
      isOversized ? "The sandbox sent an oversized frame." : undefined,
    );
  });
  fc.assert(property, SEEDED);
});

/** Each byte with the stream that it came on. */
function demultiplex(pieces: Iterable<Buffer>): [boolean, number][] {
  const demultiplexer = new Demultiplexer();
  const parts = [...pieces].flatMap((piece) => [...demultiplexer.push(piece)]);
  return parts.flatMap((part) => [...part.bytes].map((byte): [boolean, number] => [part.isError, byte]));
}

test("output and error come apart in order, wherever Docker's headers are cut", () => {
  const property = fc.property(fc.array(fc.tuple(fc.boolean(), bytes)), sizes, (parts, lengths) => {
    const stream = Buffer.concat(
      parts.flatMap(([isError, data]) => [header((isError ? 2 : 1) << 24, data.length), data]),
    );
    const expected = parts.flatMap(([isError, data]) => [...data].map((byte) => [isError, byte]));
    expect(demultiplex(cut(stream, lengths))).toEqual(expected);
  });
  fc.assert(property, SEEDED);
});

test("any bytes at all are demultiplexed the same wherever they are cut", () => {
  const mostlyZeros = fc.array(fc.oneof({ arbitrary: fc.constant(0), weight: 4 }, fc.nat(3), fc.nat(255)), {
    size: "large",
    maxLength: 300,
  });
  const property = fc.property(mostlyZeros, sizes, (values, lengths) => {
    expect(demultiplex(cut(Buffer.from(values), lengths))).toEqual(demultiplex([Buffer.from(values)]));
  });
  fc.assert(property, SEEDED);
});

test("a path is accepted exactly when it is in normal form and below /mnt/data", () => {
  const part = fc.constantFrom("a", "é", "..", ".", "", "...", "data", "\0", "b c");
  const root = fc.constantFrom("/mnt/data/", "/mnt/data", "/mnt/", "mnt/data/", "//mnt/data/");
  const property = fc.property(root, fc.array(part, { maxLength: 4 }), (start, parts) => {
    const path = start + parts.join("/");
    const isPlain = posix.resolve("/", path) === path && path.startsWith("/mnt/data/") && !path.includes("\0");
    expect(isWorkspacePath(path)).toBe(isPlain);
  });
  fc.assert(property, SEEDED);
});
