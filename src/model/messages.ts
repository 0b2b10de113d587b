import { ThreadboxError } from "../errors.js";
import type { Files } from "../files/files.js";
import { MiB } from "../sizes.js";
import type { AssistantTurn, ContentPart } from "./conversation.js";
import type { FittedTurn } from "./fitting.js";
import { readImage } from "./images.js";
import type { AssistantMessage, Message, Part } from "./servers/prompt.js";
import { writeCall } from "./tools.js";
import { readState } from "./turn-state.js";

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

function partOf(part: ContentPart, url: string | undefined): Part {
  if (part.type === "text") return { type: "text", text: part.text };
  if (url) return { type: "image", url, detail: part.detail };
  return { type: "text", text: "[An image that is no longer available]" };
}

function replyOf({ text, calls, state }: AssistantTurn, results: string[]): AssistantMessage {
  const kept = readState(state);
  const answered = calls.map((call, at) => ({
    id: call.id,
    ...writeCall(call),
    echo: kept.calls.get(call.id),
    result: results[at] ?? "",
  }));
  return { role: "assistant", text: text.trim() ? text : null, calls: answered, echo: kept.echo };
}

const asked = (text: string): Message => ({ role: "user", parts: [{ type: "text", text }] });

function isEmpty(message: Message): boolean {
  if (message.role === "assistant") return message.text === null && message.calls.length === 0;
  return message.parts.every((part) => part.type === "text" && part.text.trim() === "");
}

/**
 * The order that the strictest chat templates ask for: a user first, then user and assistant by turns,
 * a reply after every round of results, and something for the model to answer at the end.
 */
export function alternating(given: Message[]): Message[] {
  const messages: Message[] = [];
  for (const message of given.filter((one) => !isEmpty(one))) {
    if (messages.length === 0 && message.role === "assistant") messages.push(asked("Begin."));
    const last = messages.at(-1);
    if (last?.role === "user" && message.role === "user") last.parts.push(...message.parts);
    else if (last?.role === "assistant" && last.calls.length === 0 && message.role === "assistant") {
      messages.splice(-1, 1, { ...message, text: [last.text, message.text].filter(Boolean).join("\n\n") });
    } else if (message.role === "user") {
      const followsResults = last?.role === "assistant" && last.calls.length > 0;
      if (followsResults) messages.push({ role: "assistant", text: "I have the results.", calls: [], echo: {} });
      messages.push({ role: "user", parts: [...message.parts] });
    } else messages.push(message);
  }
  const last = messages.at(-1);
  if (!last) return [asked("Begin.")];
  return last.role === "assistant" && last.calls.length === 0 ? [...messages, asked("Continue.")] : messages;
}

/** The conversation as any server takes it. System turns are left to the caller, as templates want them first. */
export async function messagesOf(files: Files, tenant: string, turns: FittedTurn[]): Promise<Message[]> {
  const urls = await imageUrls(files, tenant, turns);
  const messages = turns.flatMap(({ turn, results }): Message[] => {
    if (turn.role === "assistant") return [replyOf(turn, results)];
    return turn.role === "user" ? [{ role: "user", parts: turn.content.map((one) => partOf(one, urls.get(one))) }] : [];
  });
  return alternating(messages);
}
