import { z } from "zod";
import type { Api, AssistantMessage, Message, Parameters, Part, Prompt } from "./prompt.js";
import type { Piece } from "./reply.js";
import { ReasoningItem, readResponse } from "./responses-reply.js";

/** OpenAI refuses a smaller limit. */
const MIN_OUTPUT_TOKENS = 16;

const Kept = z.object({
  reasoning_items: z.array(ReasoningItem).catch([]),
  message: z.object({ id: z.string().optional(), phase: z.string().optional() }).catch({}),
});

function inputPart(part: Part): object {
  if (part.type === "text") return { type: "input_text", text: part.text };
  return { type: "input_image", image_url: part.url, detail: part.detail ?? "auto" };
}

function assistantItems({ text, calls, echo }: AssistantMessage): object[] {
  const { reasoning_items: reasoning, message } = Kept.parse(echo);
  // OpenAI pairs reasoning with the item after it by id, and refuses either one without the other.
  const idOf = (id: unknown): unknown => (reasoning.length > 0 && typeof id === "string" ? id : undefined);
  const said = idOf(message.id)
    ? { id: message.id, status: "completed", content: [{ type: "output_text", text, annotations: [] }] }
    : { content: text };
  return [
    ...reasoning,
    ...(text ? [{ type: "message", role: "assistant", phase: message.phase, ...said }] : []),
    ...calls.map(({ id, name, arguments: json, echo }) => ({
      type: "function_call",
      id: idOf(echo?.item_id),
      call_id: id,
      name,
      arguments: json,
    })),
    ...calls.map(({ id, result }) => ({ type: "function_call_output", call_id: id, output: result })),
  ];
}

function itemsOf(message: Message): object[] {
  if (message.role === "assistant") return assistantItems(message);
  return [{ type: "message", role: "user", content: message.parts.map(inputPart) }];
}

function formatOf(format: Parameters["response_format"]): object | undefined {
  return format?.type === "json_schema" ? { type: format.type, ...format.json_schema } : format;
}

function unlessEmpty(fields: object): object | undefined {
  return Object.values(fields).some((value) => value !== undefined) ? fields : undefined;
}

const outputLimit = ({ max_tokens }: Parameters) => max_tokens && Math.max(max_tokens, MIN_OUTPUT_TOKENS);

function body({ model, system, messages, tools, choice, parameters }: Prompt): object {
  const { temperature, top_p, presence_penalty, frequency_penalty, include } = parameters;
  const { reasoning_effort: effort, reasoning_summary: summary, reasoning_context: context } = parameters;
  return {
    model,
    // A message, since JSON mode looks for the word "JSON" in the input and not in `instructions`.
    input: [...(system ? [{ type: "message", role: "system", content: system }] : []), ...messages.flatMap(itemsOf)],
    stream: parameters.stream,
    store: false,
    ...{ temperature, top_p, presence_penalty, frequency_penalty, include },
    max_output_tokens: outputLimit(parameters),
    reasoning: unlessEmpty({ effort, summary, context }),
    text: unlessEmpty({ format: formatOf(parameters.response_format), verbosity: parameters.verbosity }),
    ...(tools.length > 0 && {
      // Here a function is strict unless it says otherwise, which would make its optional arguments required.
      tools: tools.map((tool) => ({ type: "function", ...tool, strict: tool.strict ?? false })),
      tool_choice: typeof choice === "object" ? { type: "function", ...choice } : choice,
      parallel_tool_calls: parameters.parallel_tool_calls,
    }),
  };
}

/** llama.cpp calls every response `completed`, so only its usage shows that a limit or the window's end cut it. */
async function* read(events: AsyncIterable<unknown>, { parameters }: Prompt, window = Infinity): AsyncGenerator<Piece> {
  for await (const piece of readResponse(events)) {
    const { finishReason, usage } = piece;
    const room = Math.min(outputLimit(parameters) || Infinity, window - (usage?.promptTokens ?? 0));
    const isCut = finishReason === "stop" && usage && usage.completionTokens >= room;
    yield isCut ? { ...piece, finishReason: "length" } : piece;
  }
}

/** OpenAI's Responses API, with nothing stored there: reasoning comes encrypted, and goes back in the input. */
export const RESPONSES: Api = { path: "/responses", body, read };
