import { EventStream } from "../../http/event-stream.js";
import { eventsOf } from "./events.js";
import type { Followable } from "./live-response.js";
import type { View } from "./schemas/items.js";

export interface StreamOptions {
  /** The sequence number of the last event that the client has. */
  after?: number;
  onLeave?(): void;
  onError(error: unknown): void;
}

/** A response as server-sent events. */
export function streamResponse(
  live: Followable,
  view: View,
  { after = -1, onLeave, onError }: StreamOptions,
): Response {
  const stream = new EventStream(onLeave);
  const relay = async (): Promise<void> => {
    for await (const event of eventsOf(live, view, onError)) {
      if (event.sequence_number > after) stream.send(event.type, event);
    }
    stream.close();
  };
  void relay();
  return stream.response();
}
