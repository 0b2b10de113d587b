import { readChat } from "./chat-reply.js";
import { echoedFields } from "./echo.js";
import type { Api, AssistantMessage, Message, Part, Prompt } from "./prompt.js";

function userContent(parts: Part[]): string | object[] {
  if (parts.every((part) => part.type === "text")) return parts.map(({ text }) => text).join("\n\n");
  return parts.map((part) =>
    part.type === "text" ? part : { type: "image_url", image_url: { url: part.url, detail: part.detail } },
  );
}

/** Reasoning that came inside the content goes back there, beside the calls that it led to. */
function assistantContent({ text, calls, echo }: AssistantMessage): string | object[] | null {
  if (calls.length === 0) return text;
  if (typeof echo.think_block === "string") return `${echo.think_block}\n\n${text ?? ""}`;
  if (typeof echo.thinking_part !== "string") return text;
  const thinking = { type: "thinking", thinking: [{ type: "text", text: echo.thinking_part }] };
  return text ? [thinking, { type: "text", text }] : [thinking];
}

function chatMessages(message: Message): object[] {
  if (message.role === "user") return [{ role: "user", content: userContent(message.parts) }];
  const calls = message.calls.map(({ id, name, arguments: json, echo = {} }) => ({
    id,
    type: "function",
    function: { name, arguments: json },
    ...echoedFields(echo),
  }));
  const said = { role: "assistant", content: assistantContent(message), ...echoedFields(message.echo) };
  return [
    calls.length > 0 ? { ...said, tool_calls: calls } : said,
    ...message.calls.map(({ id, result }) => ({ role: "tool", tool_call_id: id, content: result })),
  ];
}

function body({ model, system, messages, tools, choice, parameters }: Prompt): object {
  const { reasoning_summary, reasoning_context, include, parallel_tool_calls, ...known } = parameters;
  return {
    model,
    messages: [...(system ? [{ role: "system", content: system }] : []), ...messages.flatMap(chatMessages)],
    ...known,
    ...(tools.length > 0 && {
      tools: tools.map((tool) => ({ type: "function", function: tool })),
      tool_choice: typeof choice === "object" ? { type: "function", function: choice } : choice,
      parallel_tool_calls,
    }),
  };
}

/** Chat completions, which nearly every server speaks. */
export const CHAT: Api = { path: "/chat/completions", body, read: readChat };
