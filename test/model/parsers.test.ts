import fc from "fast-check";
import { expect, test } from "vitest";
import { codeBriefing } from "../../src/model/briefing.js";
import { CodeReader } from "../../src/model/code-reader.js";
import type { Turn } from "../../src/model/conversation.js";
import { clip, estimateTokens, fitTurns } from "../../src/model/fitting.js";
import { pieceOfChunk } from "../../src/model/servers/chat-reply.js";
import { Reply } from "../../src/model/servers/reply.js";
import { Sources } from "../../src/model/sources.js";

fc.configureGlobal({ seed: 5, numRuns: 300 });
const anyText = fc.string({ unit: "binary", maxLength: 60 });
const size = fc.integer({ min: 1, max: 9 });
const piecesOf = (text: string, length: number): string[] => text.match(new RegExp(`.{1,${length}}`, "gs")) ?? [];

test("code is read out of its JSON however that is escaped and split, in whole characters", () => {
  const toAscii = (json: string) =>
    json.replace(/[^ -~]/g, (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, "0")}`);
  fc.assert(
    fc.property(fc.oneof(anyText, fc.string()), fc.boolean(), size, (code, isAscii, length) => {
      const json = JSON.stringify({ code, after: "more" });
      const reader = new CodeReader();
      const read = piecesOf(isAscii ? toAscii(json) : json, length).map((piece) => reader.push(piece));
      expect(read.join("")).toBe(code.replaceAll("\b", "\\b").replaceAll("\f", "\\f"));
      expect(read.filter((piece) => /\p{Surrogate}/u.test(piece))).toEqual([]);
    }),
  );
});

test("calls are told apart whether a server numbers them, gives all one index, or gives none", () => {
  const call = fc.record({ name: fc.constantFrom("f", "g"), arguments: anyText.map((a) => JSON.stringify({ a })) });
  const numbering = fc.constantFrom("each", "same", "none");
  fc.assert(
    fc.property(fc.array(call, { maxLength: 4 }), numbering, fc.boolean(), size, (calls, style, hasIds, length) => {
      const reply = new Reply();
      for (const [at, { name, arguments: json }] of calls.entries()) {
        const index = { each: at, same: 0, none: undefined }[style];
        const [first, ...rest] = piecesOf(json, length);
        const opening = { index, id: hasIds ? `call_${at}` : undefined, function: { name, arguments: first } };
        const deltas = [opening, ...rest.map((piece) => ({ index, function: { arguments: piece } }))];
        for (const delta of deltas) reply.add(pieceOfChunk({ choices: [{ delta: { tool_calls: [delta] } }] }));
      }
      expect(reply.calls).toMatchObject(calls);
    }),
  );
});

test("a citation's offsets count code points, and span its marker", () => {
  const markers = ["【0†source】", "【0】", "【0:1†a😀.pdf】"];
  const sources = new Sources([]);
  sources.add({ fileId: "file-1", filename: "a.pdf", text: "" });
  fc.assert(
    fc.property(fc.array(fc.oneof(anyText, fc.constantFrom(...markers, "【7†source】"))), (parts) => {
      const characters = [...parts.join("")];
      const spans = sources.citationsIn(parts.join("")).map(({ start, end }) => characters.slice(start, end).join(""));
      expect(spans).toEqual(parts.filter((part) => markers.includes(part)));
    }),
  );
});

test("a clipped text is within its tokens, and has no half of a character", () => {
  fc.assert(
    fc.property(fc.string({ unit: "grapheme", size: "large" }), fc.integer({ min: 10, max: 60 }), (text, tokens) => {
      const clipped = clip(text, tokens);
      expect(estimateTokens(clipped)).toBeLessThanOrEqual(tokens);
      expect(clipped.includes("\ufffd") && !text.includes("\ufffd")).toBe(false);
    }),
  );
});

test("a fitted conversation is within its budget and in order, with its question and its last turn", async () => {
  const text = fc.nat(900).map((length) => "x".repeat(length));
  const call = text.map((output) => ({ type: "function" as const, id: "c", name: "f", arguments: "{}", output }));
  const turn = fc.oneof(
    text.map((value): Turn => ({ role: "user", content: [{ type: "text", text: value }] })),
    fc.array(call, { maxLength: 3 }).map((calls): Turn => ({ role: "assistant", text: "", calls })),
  );
  await fc.assert(
    fc.asyncProperty(fc.array(turn, { minLength: 1 }), fc.integer({ min: 700, max: 3000 }), async (turns, budget) => {
      const fitted = (await fitTurns(turns, budget)) ?? [];
      const kept = fitted.map((one) => turns.indexOf(one.turn));
      expect(fitted.reduce((sum, { tokens }) => sum + tokens, 0)).toBeLessThanOrEqual(budget);
      expect(kept).toEqual(kept.toSorted((a, b) => a - b));
      expect(kept.at(-1)).toBe(turns.length - 1);
      expect([-1, ...kept]).toContain(turns.findLastIndex(({ role }) => role === "user"));
    }),
  );
});

test("the model is told of an image's Debian packages as well as its Python ones", () => {
  const manifest = { python: "3.13.5", packages: { pandas: "3.1.2" }, apt: ["ffmpeg", "graphviz"] };
  const briefing = codeBriefing({ manifest, timeoutSeconds: 9, attached: [], present: [] }, 1000);
  expect(briefing).toContain("Installed: pandas 3.1\nDebian packages: ffmpeg, graphviz");
});
