import { readEvents as readRawEvents } from "../../client/events.js";

export interface ServerEvent {
  event: string;
  data: unknown;
}

/** The service's server-sent events, up to `done`. EventSource can neither POST nor send a key. */
export async function* readEvents(body: ReadableStream<Uint8Array>): AsyncGenerator<ServerEvent> {
  try {
    for await (const { event, data } of readRawEvents(body)) {
      if (event === "done") return;
      yield { event, data: JSON.parse(data) };
    }
  } catch (cause) {
    throw new Error("The connection to the service was lost.", { cause });
  }
  throw new Error("The connection to the service was lost.");
}
