import { createParser, type EventSourceMessage } from "eventsource-parser";

/** Reads server-sent events. It takes a reader, since Safari cannot iterate over a stream. */
export async function* readEvents(body: ReadableStream<Uint8Array>): AsyncGenerator<{ event: string; data: string }> {
  const reader = body.getReader();
  const decoder = new TextDecoder();
  const parsed: EventSourceMessage[] = [];
  const parser = createParser({ onEvent: (message) => parsed.push(message) });
  try {
    for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
      parser.feed(decoder.decode(chunk.value, { stream: true }));
      for (const { event = "", data } of parsed.splice(0)) yield { event, data };
    }
  } finally {
    await reader.cancel().catch(() => {});
  }
}
