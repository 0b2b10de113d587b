import { posix } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { readEvents } from "../../src/client/events.js";
import { EventStream } from "../../src/http/event-stream.js";
import { nameInWorkspace, workspacePath } from "../../src/interpreter/workspace/layout.js";

const options = { seed: 6, numRuns: 300 };

test("the client reads the service's events however the bytes are cut", async () => {
  const texts = fc.array(fc.string({ unit: "binary" }));
  const property = fc.asyncProperty(texts, fc.integer({ min: 1, max: 40 }), async (sent, size) => {
    const stream = new EventStream();
    for (const text of sent) stream.send("note", text);
    stream.close();
    const bytes = Buffer.from(await stream.response().arrayBuffer());
    const chunks = Array.from({ length: bytes.length / size + 1 }, (_, n) => bytes.subarray(n * size, (n + 1) * size));
    const received: unknown[] = [];
    for await (const { event, data } of readEvents(ReadableStream.from(chunks)))
      received.push([event, JSON.parse(data)]);
    expect(received).toEqual(sent.map((text) => ["note", text]));
  });
  await fc.assert(property, options);
});

test("whatever a file is called, its path is a plain one in /mnt/data that its name leads back to", () => {
  const part = fc.oneof(
    fc.constantFrom("", ".", "..", " ..", "\0", "\ud800", "x".repeat(300)),
    fc.string({ unit: "binary" }),
  );
  const property = fc.property(fc.array(part, { maxLength: 3 }), (parts) => {
    const path = workspacePath([...parts, "a.csv"].join("/"));
    expect(posix.resolve(path)).toBe(path);
    expect(path).toMatch(/^\/mnt\/data\/([^/\0]{1,255}\/)*a\.csv$/);
    expect(workspacePath(nameInWorkspace(path))).toBe(path);
  });
  fc.assert(property, options);
});
