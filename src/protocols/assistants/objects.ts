import { z } from "@hono/zod-openapi";
import type { Assistant } from "./assistants.js";
import { Content, textContent } from "./content.js";
import type { Link } from "./linked-files.js";
import { Attachment, MAX_MESSAGE_FILES, type Message } from "./messages.js";
import { MAX_FILES } from "./resources.js";
import { hasCode, isSearch, Metadata, ResponseFormat, Tool } from "./settings.js";
import { type Dialect, MESSAGE_CUTS } from "./tables.js";
import type { Thread } from "./thread-records.js";

export const time = z.int().nullable();
export const v1FileIds = z.array(z.string()).optional().describe("In v1 only.");

const Resources = z
  .object({
    code_interpreter: z.object({ file_ids: z.array(z.string()) }).optional(),
    file_search: z.object({ vector_store_ids: z.array(z.string()) }).optional(),
  })
  .optional()
  .describe("In v2 only.");

export const SEARCH_TYPE = { v1: "retrieval", v2: "file_search" } as const;

export function renderTool(tool: Tool, dialect: Dialect): Tool {
  return isSearch(tool) && tool.type !== SEARCH_TYPE[dialect] ? { type: SEARCH_TYPE[dialect] } : tool;
}

export function renderFormat(format: ResponseFormat | null | undefined, dialect: Dialect): ResponseFormat {
  if (!format || typeof format === "string") return "auto";
  return dialect === "v1" && format.type === "json_schema" ? { type: "json_object" } : format;
}

export function idsOf(files: { id: string }[]): string[] {
  return files.map(({ id }) => id);
}

function renderResources(files: Link[], storeId: string | null, tools: Tool[] = []): z.infer<typeof Resources> {
  return {
    ...((files.length > 0 || hasCode(tools)) && { code_interpreter: { file_ids: idsOf(files.slice(-MAX_FILES)) } }),
    ...((storeId || tools.some(isSearch)) && { file_search: { vector_store_ids: storeId ? [storeId] : [] } }),
  };
}

export const AssistantObject = z
  .object({
    id: z.string(),
    object: z.literal("assistant"),
    created_at: z.int(),
    name: z.string().nullable(),
    description: z.string().nullable(),
    model: z.string(),
    instructions: z.string().nullable(),
    tools: z.array(Tool),
    file_ids: v1FileIds,
    tool_resources: Resources,
    metadata: Metadata,
    temperature: z.number().nullable(),
    top_p: z.number().nullable(),
    reasoning_effort: z.string().nullish().describe("In v2 only."),
    response_format: ResponseFormat,
  })
  .openapi("Assistant");

export function renderAssistant(assistant: Assistant, dialect: Dialect): z.infer<typeof AssistantObject> {
  const { settings, files, vector_store_id } = assistant;
  const tools = settings.tools ?? [];
  return {
    id: assistant.id,
    object: "assistant",
    created_at: assistant.created_at,
    name: settings.name ?? null,
    description: settings.description ?? null,
    model: settings.model,
    instructions: settings.instructions ?? null,
    tools: tools.map((tool) => renderTool(tool, dialect)),
    ...(dialect === "v1"
      ? { file_ids: idsOf(files) }
      : { tool_resources: renderResources(files, vector_store_id, tools) }),
    metadata: settings.metadata ?? {},
    temperature: settings.temperature ?? null,
    top_p: settings.top_p ?? null,
    reasoning_effort: dialect === "v2" ? (settings.reasoning_effort ?? null) : undefined,
    response_format: renderFormat(settings.response_format, dialect),
  };
}

export const ThreadObject = z
  .object({
    id: z.string(),
    object: z.literal("thread"),
    created_at: z.int(),
    metadata: Metadata,
    tool_resources: Resources,
  })
  .openapi("Thread");

export function renderThread(thread: Thread, dialect: Dialect): z.infer<typeof ThreadObject> {
  const { id, created_at, metadata, files, vector_store_id } = thread;
  const tool_resources = dialect === "v2" ? renderResources(files, vector_store_id) : undefined;
  return { id, object: "thread", created_at, metadata, tool_resources };
}

export const MessageObject = z
  .object({
    id: z.string(),
    object: z.literal("thread.message"),
    created_at: z.int(),
    thread_id: z.string(),
    status: z.enum(["in_progress", "completed", "incomplete"]),
    incomplete_details: z.object({ reason: z.enum(MESSAGE_CUTS) }).nullable(),
    completed_at: time,
    incomplete_at: time,
    role: z.enum(["user", "assistant"]),
    content: z.array(Content),
    assistant_id: z.string().nullable(),
    run_id: z.string().nullable(),
    file_ids: v1FileIds,
    attachments: z.array(Attachment).optional().describe("In v2 only."),
    metadata: Metadata,
  })
  .openapi("ThreadMessage");
export type MessageObject = z.infer<typeof MessageObject>;

/** v1 has no part for an image's address, and v2 has no quotes. */
export function renderContent(part: Content, dialect: Dialect): Content {
  if (dialect === "v1") return part.type === "image_url" ? textContent(part.image_url.url) : part;
  if (part.type !== "text") return part;
  const annotations = part.text.annotations.map((one) =>
    one.type === "file_citation" ? { ...one, file_citation: { file_id: one.file_citation.file_id } } : one,
  );
  return textContent(part.text.value, annotations);
}

function renderAttachment({ id, for_code, for_search }: Link): z.infer<typeof Attachment> {
  const types = [...(for_code ? (["code_interpreter"] as const) : []), ...(for_search ? [SEARCH_TYPE.v2] : [])];
  return { file_id: id, tools: types.map((type) => ({ type })) };
}

export function renderMessage(message: Message, dialect: Dialect): MessageObject {
  const { status, finished_at, incomplete_reason: reason, files } = message;
  return {
    id: message.id,
    object: "thread.message",
    created_at: message.created_at,
    thread_id: message.thread_id,
    status,
    incomplete_details: reason && { reason },
    completed_at: status === "completed" ? finished_at : null,
    incomplete_at: status === "incomplete" ? finished_at : null,
    role: message.role,
    content: message.content.map((part) => renderContent(part, dialect)),
    assistant_id: message.assistant_id,
    run_id: message.run_id,
    ...(dialect === "v1"
      ? { file_ids: idsOf(files.slice(0, MAX_MESSAGE_FILES)) }
      : { attachments: files.map(renderAttachment) }),
    metadata: message.metadata,
  };
}
