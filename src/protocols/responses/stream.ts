import { describeError } from "../../http/errors.js";
import { EventStream } from "../../http/event-stream.js";
import type { Item } from "./items.js";
import type { LiveResponse } from "./live-response.js";
import { renderItem, renderResponse, renderText, type View } from "./schemas/objects.js";

/** An event's name after "response.", and its own fields. */
type Event = [name: string, fields?: object];

function opening(item: Item): Event[] {
  if (item.type === "answer") return [["content_part.added", { content_index: 0, part: renderText(item) }]];
  if (item.type === "search") return [["file_search_call.in_progress"], ["file_search_call.searching"]];
  return item.type === "code" ? [["code_interpreter_call.in_progress"]] : [];
}

function growing({ type }: Item, delta: string): Event {
  if (type === "answer") return ["output_text.delta", { content_index: 0, delta, logprobs: [] }];
  return [type === "code" ? "code_interpreter_call_code.delta" : "function_call_arguments.delta", { delta }];
}

function closing(item: Item): Event[] {
  if (item.type === "answer") {
    const content_index = 0;
    return [
      ...item.annotations.map(
        (annotation, annotation_index): Event => [
          "output_text.annotation.added",
          { content_index, annotation_index, annotation },
        ],
      ),
      ["output_text.done", { content_index, text: item.text, logprobs: [] }],
      ["content_part.done", { content_index, part: renderText(item) }],
    ];
  }
  if (item.status !== "completed") return [];
  if (item.type === "function")
    return [["function_call_arguments.done", { name: item.call.name, arguments: item.call.arguments }]];
  return [[item.type === "code" ? "code_interpreter_call.completed" : "file_search_call.completed"]];
}

async function* eventsOf(live: LiveResponse, view: View): AsyncGenerator<Event> {
  let output_index = -1;
  let open: Item | undefined;
  /** Clients take a code call as made only when its code is done, so that is said even of one that never ran. */
  let isWritingCode = false;
  const placed = (events: Event[]): Event[] =>
    events.map(([name, fields]) => [name, { item_id: open?.id, output_index, ...fields }]);
  for await (const event of live.follow()) {
    if (event.type === "created") {
      const response = await renderResponse(view, event.response);
      for (const name of ["created", "in_progress"]) yield [name, { response }];
    } else if (event.type === "ended") {
      const response = await renderResponse(view, event.response);
      // There is no event for a cancellation.
      yield [response.status === "cancelled" ? "incomplete" : response.status, { response }];
    } else if (event.type === "item_added") {
      open = event.item;
      output_index++;
      isWritingCode = open.type === "code";
      yield ["output_item.added", { output_index, item: await renderItem(view, open) }];
      yield* placed(opening(open));
    } else if (event.type === "delta" && open) {
      yield* placed([growing(open, event.text)]);
    } else if (event.type === "code_running") {
      isWritingCode = false;
      yield* placed([
        ["code_interpreter_call_code.done", { code: event.code }],
        ["code_interpreter_call.interpreting"],
      ]);
    } else if (event.type === "item_done") {
      const { item } = event;
      if (isWritingCode && item.type === "code")
        yield* placed([["code_interpreter_call_code.done", { code: item.call.code }]]);
      yield* placed(closing(item));
      yield ["output_item.done", { output_index, item: await renderItem(view, item) }];
    }
  }
}

export interface StreamOptions {
  /** The sequence number of the last event that the client has. */
  after?: number;
  onLeave?(): void;
  onError(error: unknown): void;
}

/** A response as server-sent events. */
export function streamResponse(
  live: LiveResponse,
  view: View,
  { after = -1, onLeave, onError }: StreamOptions,
): Response {
  const stream = new EventStream(onLeave);
  let count = 0;
  const send = (type: string, fields?: object): void => {
    const sequence_number = count++;
    if (sequence_number > after) stream.send(type, { type, sequence_number, ...fields });
  };
  const relay = async (): Promise<void> => {
    try {
      for await (const [name, fields] of eventsOf(live, view)) send(`response.${name}`, fields);
    } catch (error) {
      onError(error);
      const { code, message, param } = describeError(error).body.error;
      send("error", { code, message, param });
    }
    stream.close();
  };
  void relay();
  return stream.response();
}
