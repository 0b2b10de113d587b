import fc from "fast-check";
import { expect, test } from "vitest";
import { type Display, logsOf } from "../../../src/interpreter/cells/step.js";
import { Transcript } from "../../../src/interpreter/output/transcript.js";

const SEEDED = { seed: 11, numRuns: 500 };
const cuts = fc.array(fc.integer({ min: 1, max: 300 }), { minLength: 1 });
const textOf = (...pieces: string[]) =>
  fc.array(fc.constantFrom(...pieces), { maxLength: 1500, size: "max" }).map((all) => all.join(""));

function transcribe(text: string, sizes: number[], maxBytes: number) {
  let streamed = "";
  const transcript = new Transcript(maxBytes, (_, piece) => {
    streamed += logsOf([piece]);
  });
  const bytes = Buffer.from(text);
  for (let at = 0, n = 0; at < bytes.length; n++) {
    const size = sizes[n % sizes.length] ?? 1;
    transcript.write(bytes.subarray(at, at + size));
    at += size;
  }
  transcript.close();
  return { logs: logsOf(transcript.outputs), streamed, isTruncated: transcript.isTruncated };
}

test("logs are free of control characters, and the same however the bytes were split", () => {
  const raw = textOf("a", "語", "🎉", "\n", "\r", "\r\n", "\b", "\0", "\x1b", "\x1b[1;31m", "\x1b]0;title\x07", "[");
  const property = fc.property(raw, cuts, (text, sizes) => {
    const { logs } = transcribe(text, sizes, 1e6);
    expect(logs).toBe(transcribe(text, [1e6], 1e6).logs);
    expect(logs.replaceAll("\n", "")).not.toMatch(/\p{Control}/u);
  });
  fc.assert(property, SEEDED);
});

test("text within the limit is whole; past it, a start and an end are kept around one stated cut", () => {
  const property = fc.property(textOf("a", "b", "語", "🎉", "\n"), cuts, (text, sizes) => {
    const { logs, streamed, isTruncated } = transcribe(text, sizes, 1024);
    expect(streamed).toBe(logs);
    expect(isTruncated).toBe(Buffer.byteLength(text) > 1024);
    if (!isTruncated) return void expect(logs).toBe(text);
    const [start = "", end = "", ...more] = logs.split(/\n?\[Output truncated.*\]\n/);
    expect([text.startsWith(start), text.endsWith(end), more]).toEqual([true, true, []]);
    expect(Math.min(Buffer.byteLength(start), Buffer.byteLength(end))).toBeGreaterThan(256);
    expect(Buffer.byteLength(logs)).toBeLessThanOrEqual(1024);
  });
  fc.assert(property, SEEDED);
});

test("a display's pieces hold its own text and no other, wherever the logs are cut", () => {
  const parts = fc.array(fc.tuple(fc.constantFrom("語", "🎉"), fc.integer({ min: 1, max: 150 })), { maxLength: 8 });
  const property = fc.property(parts, (displays) => {
    const transcript = new Transcript(1024);
    const followed = displays.map(([character, count]) => {
      const pieces: Display["replaces"] = [];
      transcript.write(Buffer.from("a🙂"));
      transcript.follow(pieces);
      transcript.write(Buffer.from(character.repeat(count)));
      transcript.follow(undefined);
      return pieces;
    });
    transcript.close();
    const logs = [...logsOf(transcript.outputs)];
    const texts = followed.map((pieces) => pieces.flatMap((at) => logs.slice(at.start_index, at.end_index)).join(""));
    expect(texts.join("")).toBe(logs.filter((character) => "語🎉".includes(character)).join(""));
    if (!transcript.isTruncated) expect(texts).toEqual(displays.map(([character, count]) => character.repeat(count)));
  });
  fc.assert(property, SEEDED);
});
