import fc from "fast-check";
import { expect, test } from "vitest";
import { MarkerRemover, offsetsWithoutMarkers } from "../../../src/protocols/responses/markers.js";
import { CreateResponse, requestOf } from "../../../src/protocols/responses/schemas/request.js";

const seeded = { seed: 6, numRuns: 300 };
const MARKERS = ["【0†source】", "【12:3†my 😀.pdf】"];

function shown(pieces: string[]): string {
  const remover = new MarkerRemover();
  return pieces.map((piece) => remover.push(piece)).join("") + remover.flush();
}

test("however a text is cut into deltas, the same text is shown", () => {
  const texts = fc.array(fc.constantFrom(...MARKERS, "【", "】", "†", "1", ":", "\n", "a", "😀"), { size: "medium" });
  const property = fc.property(texts, (parts) => {
    expect(shown([...parts.join("")])).toBe(shown([parts.join("")]));
  });
  fc.assert(property, seeded);
});

test("only markers are taken out, and every offset moves with its text", () => {
  const texts = fc.array(fc.constantFrom(...MARKERS, "【注】", "【1】", "word ", "😀"));
  const property = fc.property(texts, fc.nat(10), (parts, count) => {
    const kept = (some: string[]): string => some.filter((part) => !MARKERS.includes(part)).join("");
    const start = parts.slice(0, count);
    expect(shown(parts)).toBe(kept(parts));
    expect(offsetsWithoutMarkers(parts.join(""))([...start.join("")].length)).toBe([...kept(start)].length);
  });
  fc.assert(property, seeded);
});

test("any input item is either read or refused by its place", () => {
  const loosely = <T>(...usual: T[]) => fc.oneof({ arbitrary: fc.constantFrom(...usual), weight: 6 }, fc.jsonValue());
  const parts = [{ type: "input_text", text: "a" }, { type: "input_file", file_data: "YQ==" }, { type: "input_image" }];
  const fields = {
    type: loosely(undefined, "message", "item_reference", "function_call_output", "code_interpreter_call"),
    id: loosely(undefined, "msg_1"),
    role: loosely("user", "assistant", "system"),
    content: fc.oneof(loosely("text"), fc.array(loosely(...parts), { maxLength: 2 })),
    call_id: loosely("call_1"),
    output: loosely<unknown>("text", parts),
    outputs: loosely<unknown>(null, [{ type: "logs", logs: "1" }]),
  };
  const property = fc.property(fc.oneof(fc.record(fields), fc.jsonValue()), (item) => {
    const { data, error } = CreateResponse.safeParse({ model: "m", input: [item] });
    if (data) expect(requestOf("tenant", "m", data).input).toHaveLength(1);
    else expect(error.issues[0]?.path.slice(0, 2)).toEqual(["input", 0]);
  });
  fc.assert(property, seeded);
});
