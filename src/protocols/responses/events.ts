import { describeError } from "../../http/errors.js";
import type { Item, ItemOf } from "./items.js";
import type { Followable } from "./live-response.js";
import { renderItem, renderText, type View } from "./schemas/items.js";
import { renderResponse } from "./schemas/objects.js";

/** An event's name after "response.", and its own fields. */
type Event = [name: string, fields?: object];

/** The names and the place that the events of a reasoning item's one part have. */
function partOf({ isSummary, text }: ItemOf<"reasoning">) {
  return isSummary
    ? {
        part: "reasoning_summary_part",
        text: "reasoning_summary_text",
        at: { summary_index: 0 },
        value: { type: "summary_text", text },
      }
    : {
        part: "content_part",
        text: "reasoning_text",
        at: { content_index: 0 },
        value: { type: "reasoning_text", text },
      };
}

function opening(item: Item): Event[] {
  if (item.type === "answer") return [["content_part.added", { content_index: 0, part: renderText(item) }]];
  if (item.type === "search") return [["file_search_call.in_progress"], ["file_search_call.searching"]];
  return item.type === "code" ? [["code_interpreter_call.in_progress"]] : [];
}

function growing(item: Item, delta: string, isFirst: boolean): Event[] {
  if (item.type === "answer") return [["output_text.delta", { content_index: 0, delta, logprobs: [] }]];
  if (item.type !== "reasoning") {
    return [[item.type === "code" ? "code_interpreter_call_code.delta" : "function_call_arguments.delta", { delta }]];
  }
  // Reasoning may have no text, so its part begins only with the first.
  const { part, text, at, value } = partOf(item);
  const added: Event[] = isFirst ? [[`${part}.added`, { ...at, part: value }]] : [];
  return [...added, [`${text}.delta`, { ...at, delta }]];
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
  if (item.type === "reasoning") {
    const { part, text, at, value } = partOf(item);
    return item.text
      ? [
          [`${text}.done`, { ...at, text: item.text }],
          [`${part}.done`, { ...at, part: value }],
        ]
      : [];
  }
  if (item.status !== "completed") return [];
  if (item.type === "function")
    return [["function_call_arguments.done", { name: item.call.name, arguments: item.call.arguments }]];
  return [[item.type === "code" ? "code_interpreter_call.completed" : "file_search_call.completed"]];
}

async function* namedEvents(live: Followable, view: View): AsyncGenerator<Event> {
  let output_index = -1;
  let open: Item | undefined;
  /** Clients take a code call as made only when its code is done, so that is said even of one that never ran. */
  let isWritingCode = false;
  let deltas = 0;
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
      deltas = 0;
      isWritingCode = open.type === "code";
      yield ["output_item.added", { output_index, item: await renderItem(view, open) }];
      yield* placed(opening(open));
    } else if (event.type === "delta" && open) {
      yield* placed(growing(open, event.text, deltas++ === 0));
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

/** A response's events as clients get them, from its first. It never throws. */
export async function* eventsOf(
  live: Followable,
  view: View,
  onError: (error: unknown) => void,
): AsyncGenerator<{ type: string; sequence_number: number }> {
  let count = 0;
  const numbered = (type: string, fields?: object) => ({ type, sequence_number: count++, ...fields });
  try {
    for await (const [name, fields] of namedEvents(live, view)) yield numbered(`response.${name}`, fields);
  } catch (cause) {
    onError(cause);
    const { error } = describeError(cause).body;
    // OpenAI's spec has the fields at the top, and Open Responses under `error`.
    yield numbered("error", { code: error.code, message: error.message, param: error.param, error });
  }
}
