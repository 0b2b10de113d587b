import fc from "fast-check";
import { expect, test } from "vitest";
import { withDelta } from "../../src/console/api/deltas.js";
import { readEvents } from "../../src/console/api/events.js";
import { type Conversation, turnsOf } from "../../src/console/playground/conversation.js";
import { EventStream } from "../../src/http/event-stream.js";

async function read(bytes: Uint8Array, size: number): Promise<unknown[]> {
  const body = new ReadableStream<Uint8Array>({
    start(controller) {
      for (let at = 0; at < bytes.length; at += size) controller.enqueue(bytes.slice(at, at + size));
      controller.close();
    },
  });
  const events = [];
  for await (const { data } of readEvents(body)) events.push(data);
  return events;
}

test("the service's events are read whole, wherever the network cuts them", async () => {
  const texts = fc.array(fc.oneof(fc.string({ unit: "binary" }), fc.constant("\n\nevent: done\ndata: x")));
  const property = fc.asyncProperty(texts, fc.integer({ min: 1, max: 40 }), async (sent, size) => {
    const stream = new EventStream();
    for (const text of sent) stream.send("piece", text);
    stream.done();
    expect(await read(new Uint8Array(await stream.response().arrayBuffer()), size)).toEqual(sent);
  });
  await fc.assert(property, { seed: 7 });
});

test("a stream that ends before its last event is an error", async () => {
  await expect(read(Buffer.from("event: piece\ndata: 1\n\n"), 5)).rejects.toThrow("connection to the service was lost");
});

test("deltas lengthen texts and fill lists by index, and never double a type or an id", () => {
  const deltas = [
    { calls: [{ index: 0, id: "a", type: "code", input: "pri" }] },
    { calls: [{ index: 0, id: "a", type: "code", input: "nt", outputs: [{ index: 0, logs: "1" }] }] },
    {
      calls: [
        {
          index: 0,
          input: null,
          outputs: [
            { index: 0, logs: "2" },
            { index: 1, file_id: "f" },
          ],
        },
      ],
    },
  ];
  expect(deltas.reduce<object>(withDelta, { calls: [] })).toEqual({
    calls: [{ id: "a", type: "code", input: "print", outputs: [{ logs: "12" }, { file_id: "f" }] }],
  });
});

test("runs that wrote nothing keep their places among messages of the same second", () => {
  const messages = [{ id: "one" }, { id: "two" }, { id: "answer", run_id: "done" }].map((m) => ({
    ...m,
    created_at: 5,
  }));
  const runs = [
    { id: "failed", created_at: 5, metadata: { follows_message: "one" } },
    { id: "done", created_at: 5, metadata: { follows_message: "two" } },
  ];
  const turns = turnsOf({ messages, runs } as unknown as Conversation);
  expect(turns.map(({ id }) => id)).toEqual(["one", "failed", "two", "done"]);
});
