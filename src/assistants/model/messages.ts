import { buffer } from "node:stream/consumers";
import type { ChatCompletionContentPart, ChatCompletionMessageParam } from "openai/resources/chat/completions";
import { ThreadboxError } from "../../errors.js";
import type { Files } from "../../files/files.js";
import { formatSize, MiB } from "../../sizes.js";
import type { ContentPart } from "./conversation.js";
import type { FittedTurn } from "./fitting.js";
import { writeCall } from "./tools.js";

const MAX_IMAGE_BYTES = 20 * MiB;
const SIGNATURES = { png: /^\x89PNG/, jpeg: /^\xff\xd8\xff/, gif: /^GIF8/, webp: /^RIFF.{4}WEBP/s };

/** A File as a data URL. Refuses one that no model would take for an image. */
export async function readImage(files: Files, tenant: string, id: string, param = "content"): Promise<string> {
  const file = await files.get(tenant, id, { param });
  const bytes = file.bytes <= MAX_IMAGE_BYTES ? await buffer(await files.open(file)) : Buffer.alloc(0);
  const [type] = Object.entries(SIGNATURES).find(([, start]) => start.test(bytes.toString("latin1", 0, 12))) ?? [];
  if (type) return `data:image/${type};base64,${bytes.toString("base64")}`;
  const message = `The file ${id} is not a PNG, JPEG, GIF or WebP image of at most ${formatSize(MAX_IMAGE_BYTES)}.`;
  throw new ThreadboxError("invalid_request", message, { param });
}

async function chatPart(files: Files, tenant: string, part: ContentPart): Promise<ChatCompletionContentPart> {
  if (part.type === "text") return part;
  try {
    const url = part.type === "image_url" ? part.url : await readImage(files, tenant, part.fileId);
    return { type: "image_url", image_url: { url, detail: part.detail } };
  } catch (error) {
    if (error instanceof ThreadboxError && error.code === "not_found")
      return { type: "text", text: "[A deleted image]" };
    throw error;
  }
}

/** The conversation in the chat API's form. */
export async function chatMessages(
  files: Files,
  tenant: string,
  system: string,
  turns: FittedTurn[],
): Promise<ChatCompletionMessageParam[]> {
  const messages: ChatCompletionMessageParam[] = system ? [{ role: "system", content: system }] : [];
  for (const { turn, results } of turns) {
    if (turn.role === "assistant") {
      const calls = turn.calls.map((call) => ({ id: call.id, type: "function" as const, function: writeCall(call) }));
      if (calls.length > 0) messages.push({ role: "assistant", content: turn.text || null, tool_calls: calls });
      else if (turn.text) messages.push({ role: "assistant", content: turn.text });
      for (const [index, { id }] of calls.entries()) {
        messages.push({ role: "tool", tool_call_id: id, content: results[index] ?? "" });
      }
    } else if (turn.role === "user" && turn.content.some(({ type }) => type !== "text")) {
      const content: ChatCompletionContentPart[] = [];
      for (const part of turn.content) content.push(await chatPart(files, tenant, part));
      messages.push({ role: "user", content });
    } else {
      const texts = turn.content.flatMap((part) => (part.type === "text" ? [part.text] : []));
      messages.push({ role: turn.role, content: texts.join("\n\n") });
    }
  }
  return messages;
}
