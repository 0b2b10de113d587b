import fc from "fast-check";
import { expect, test } from "vitest";
import { alternating } from "../../src/model/messages.js";
import { readEnvelope } from "../../src/model/servers/envelope.js";
import { faultOf } from "../../src/model/servers/fault.js";
import type { Message } from "../../src/model/servers/prompt.js";
import { type Split, ThinkingReader } from "../../src/model/servers/thinking.js";
import { codeIn, readObject } from "../../src/model/written-arguments.js";

fc.configureGlobal({ seed: 12, numRuns: 300 });
const textOf = (...units: string[]) => fc.string({ unit: fc.constantFrom(...units), maxLength: 30 });
const size = fc.integer({ min: 1, max: 12 });

function readInPieces(reply: string, length: number, mayBeOpen: boolean): Split {
  const reader = new ThinkingReader(mayBeOpen);
  const pieces = reply.match(new RegExp(`.{1,${length}}`, "gs")) ?? [];
  const splits = [...pieces.map((piece) => reader.push(piece)), reader.end()];
  return { reasoning: splits.map((one) => one.reasoning).join(""), text: splits.map((one) => one.text).join("") };
}

const NEAR_TAGS = ["a", " ", "\n", "<", "</", "</thi", "<think", "[", "[/THIN", "😀"];

test("a block of thinking is parted from the answer, however the reply is split", () => {
  const tags = fc.constantFrom(["<think>", "</think>"], ["[THINK]", "[/THINK]"], ["<thought>", "</thought>"]);
  const answer = textOf(...NEAR_TAGS, "<think>", "</think>").map((rest) => `A${rest}`);
  fc.assert(
    fc.property(
      tags,
      textOf(...NEAR_TAGS),
      answer,
      size,
      fc.boolean(),
      ([open, close], reasoning, text, length, isHeld) => {
        expect(readInPieces(`\n${open}${reasoning}${close}\n\n${text}`, length, isHeld)).toEqual({ reasoning, text });
      },
    ),
  );
});

test("a reply with no thinking comes through unchanged, and no reply depends on how it is split", () => {
  fc.assert(
    fc.property(
      textOf(...NEAR_TAGS),
      textOf(...NEAR_TAGS, "<think>", "</think>"),
      size,
      fc.boolean(),
      (text, any, length, isHeld) => {
        expect(readInPieces(text, length, isHeld)).toEqual({ reasoning: "", text });
        expect(readInPieces(any, length, isHeld)).toEqual(readInPieces(any, 10_000, isHeld));
      },
    ),
  );
});

const program = textOf("a", " ", "\n", "\t", '"', "'", "\\", "\\n", "{", "}", "`", "é").map((rest) => `x = ${rest};`);

test("the same code is read from each of the ways in which models write it", () => {
  fc.assert(
    fc.property(program, (code) => {
      const json = JSON.stringify({ code });
      const unescaped = json.replace(/\\(.)/g, (found, letter) => ({ n: "\n", t: "\t" })[letter as string] ?? found);
      const fenced = `\`\`\`python\n${code}\n\`\`\``;
      const forms = [json, unescaped, code, fenced, JSON.stringify({ code: fenced }), JSON.stringify(json)];
      expect(forms.map(codeIn)).toEqual(forms.map(() => code));
    }),
  );
});

test("arguments that are cut short hold no code", () => {
  fc.assert(
    fc.property(program, fc.nat(), (code, at) => {
      const json = JSON.stringify({ code });
      expect(codeIn(json.slice(0, at % json.length))).toBeUndefined();
    }),
  );
});

test("valid arguments are kept as written, and any that are accepted become valid", () => {
  const loose = textOf('{"a":"', '"}', '"', "\\", "\n", "b", "```\n");
  fc.assert(
    fc.property(fc.dictionary(fc.string(), fc.jsonValue()), loose, (object, inside) => {
      const written = JSON.stringify(object, null, 1);
      expect(readObject(written).json).toBe(written);
      const { json, values } = readObject(`{"a":"${inside}"}`);
      if (values) expect(JSON.parse(json)).toEqual(values);
    }),
  );
});

const wrappers = fc.array(
  fc.constantFrom<(inner: unknown) => unknown>(
    (error) => ({ error, id: 7 }),
    (message) => ({ message, code: null }),
    (detail) => ({ detail }),
    (inner) => [inner],
    (inner) => ({ metadata: { raw: typeof inner === "string" ? inner : JSON.stringify(inner) } }),
  ),
  { maxLength: 4 },
);
const wrapped = (words: string, all: ((inner: unknown) => unknown)[]) =>
  all.reduce<unknown>((inner, wrap) => wrap(inner), words);

test("an error's words are found in any nesting of envelopes", () => {
  fc.assert(
    fc.property(fc.lorem(), wrappers, (words, all) => {
      expect(readEnvelope(JSON.stringify({ error: wrapped(words, all) })).cause).toBe(words);
    }),
  );
});

test("any body at all gives a short message", () => {
  const value = fc.dictionary(fc.constantFrom("error", "loc", "type", "code", "toString", "message"), fc.jsonValue());
  const odd = fc.record({ code: value, loc: fc.array(value), type: value });
  fc.assert(
    fc.property(
      fc.oneof(
        fc.json(),
        fc.string({ size: "xlarge" }),
        odd.map((one) => JSON.stringify(one)),
      ),
      (body) => {
        expect(faultOf(body, undefined).message.length).toBeLessThan(650);
      },
    ),
  );
});

test("no eight characters of the key are in a message, wherever the server puts it", () => {
  const keys = fc.stringMatching(/^[A-Z0-9+/]{8,80}$/);
  fc.assert(
    fc.property(keys, fc.nat(520), wrappers, (key, before, all) => {
      const { message } = faultOf(wrapped(`${"x".repeat(before)}${key} and ${key.slice(1, 9)}${key}`, all), key);
      for (let at = 0; at + 8 <= key.length; at++) expect(message).not.toContain(key.slice(at, at + 8));
    }),
  );
});

test("any conversation is sent with a user first, by turns, and with all of its words in order", () => {
  const kinds = fc.array(fc.constantFrom("user", "answer", "call", "silence"));
  const messageOf = (kind: string, at: number): Message => {
    if (kind === "user") return { role: "user", parts: [{ type: "text", text: `#${at}` }] };
    const calls = kind === "call" ? [{ id: "a", name: "f", arguments: "{}", result: `#${at}` }] : [];
    return { role: "assistant", text: kind === "answer" ? `#${at}` : null, calls, echo: {} };
  };
  const wordsIn = (messages: Message[]) => JSON.stringify(messages).match(/#\d+/g);
  fc.assert(
    fc.property(kinds, (list) => {
      const sent = alternating(list.map(messageOf));
      const order = sent.map((one) => (one.role === "user" ? "u" : one.calls.length > 0 ? "c" : "a")).join("");
      expect(order).toMatch(/^(uc*a)*uc*$/);
      expect(wordsIn(sent)).toEqual(wordsIn(list.map(messageOf)));
    }),
  );
});
