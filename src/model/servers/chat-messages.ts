import type { ChatCompletionContentPart, ChatCompletionMessageParam } from "openai/resources/chat/completions";
import { ThreadboxError } from "../../errors.js";
import type { Files } from "../../files/files.js";
import { MiB } from "../../sizes.js";
import type { ContentPart } from "../conversation.js";
import type { FittedTurn } from "../fitting.js";
import { readImage } from "../images.js";
import { writeCall } from "../tools.js";

const MAX_IMAGES_LENGTH = 48 * MiB;

/** The URLs of the newest images that fit in one request. */
async function imageUrls(files: Files, tenant: string, turns: FittedTurn[]): Promise<Map<ContentPart, string>> {
  const urls = new Map<ContentPart, string>();
  let room = MAX_IMAGES_LENGTH;
  for (const part of turns.flatMap(({ turn }) => (turn.role === "user" ? turn.content : [])).reverse()) {
    if (part.type === "text") continue;
    try {
      const url = part.type === "image_url" ? part.url : await readImage(files, tenant, part.fileId);
      room -= url.length;
      if (room < 0) break;
      urls.set(part, url);
    } catch (error) {
      if (!(error instanceof ThreadboxError)) throw error;
    }
  }
  return urls;
}

function chatPart(part: ContentPart, url: string | undefined): ChatCompletionContentPart {
  if (part.type === "text") return part;
  if (url) return { type: "image_url", image_url: { url, detail: part.detail } };
  return { type: "text", text: "[An image that is no longer available]" };
}

/** The conversation in the chat API's form. */
export async function chatMessages(
  files: Files,
  tenant: string,
  system: string,
  turns: FittedTurn[],
): Promise<ChatCompletionMessageParam[]> {
  const messages: ChatCompletionMessageParam[] = system ? [{ role: "system", content: system }] : [];
  const urls = await imageUrls(files, tenant, turns);
  for (const { turn, results } of turns) {
    if (turn.role === "assistant") {
      const calls = turn.calls.map((call) => ({ id: call.id, type: "function" as const, function: writeCall(call) }));
      if (calls.length > 0) messages.push({ role: "assistant", content: turn.text || null, tool_calls: calls });
      else if (turn.text) messages.push({ role: "assistant", content: turn.text });
      for (const [index, { id }] of calls.entries()) {
        messages.push({ role: "tool", tool_call_id: id, content: results[index] ?? "" });
      }
    } else if (turn.role === "user" && turn.content.some(({ type }) => type !== "text")) {
      messages.push({ role: "user", content: turn.content.map((part) => chatPart(part, urls.get(part))) });
    } else {
      const texts = turn.content.flatMap((part) => (part.type === "text" ? [part.text] : []));
      messages.push({ role: turn.role, content: texts.join("\n\n") });
    }
  }
  return messages;
}
