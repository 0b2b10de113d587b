import { z } from "zod";
import type { CodeCall, FunctionCall, ImageDetail, SearchCall, Source } from "../../model/conversation.js";
import { JsonSchema } from "../../model/json-schema.js";
import type { Attributes } from "../../retrieval/filters.js";

export const ItemStatus = z.enum(["in_progress", "completed", "incomplete"]);

export const Annotation = z.discriminatedUnion("type", [
  z.object({ type: z.literal("file_citation"), file_id: z.string(), filename: z.string(), index: z.int() }),
  z.object({
    type: z.literal("container_file_citation"),
    container_id: z.string(),
    file_id: z.string(),
    filename: z.string(),
    start_index: z.int(),
    end_index: z.int(),
  }),
]);
export type Annotation = z.infer<typeof Annotation>;

/** One reply of the model: what its server wants back with it, and the items that it became. */
export const Reply = z.object({
  state: JsonSchema,
  items: z.array(z.object({ id: z.string(), callId: z.string().optional() })),
});
export type Reply = z.infer<typeof Reply>;

/** What stands for the items that were compacted. It is whole by itself, since pydantic-ai keeps nothing else. */
export const Compaction = z.object({
  summary: z.string(),
  system: z.array(z.string()),
  containerId: z.string().optional(),
  /** The files that were attached, for a container that is made later. */
  fileIds: z.array(z.string()).optional(),
});

type TextOrImage =
  | { type: "text"; text: string }
  | { type: "image_url"; url: string; detail: ImageDetail }
  | { type: "image_file"; fileId: string; detail: ImageDetail };

/** A file's `text` is what the model is told of it. A file that was added to a conversation has none yet. */
export type Part = TextOrImage | { type: "file"; fileId: string; filename: string; text?: string };
export type GivenFile = { type: "file"; fileId: string } | { type: "file_data"; filename: string; bytes: Buffer };
export type GivenPart = TextOrImage | GivenFile;

type Found = Source & { attributes?: Attributes };

type Body<P> =
  | { type: "message"; role: "user" | "system" | "developer"; content: P[] }
  | { type: "answer"; text: string; annotations: Annotation[] }
  | { type: "reasoning"; text: string; isSummary?: boolean }
  | ({ type: "compaction" } & z.infer<typeof Compaction>)
  /** `lacksResults` when a client sent the call without them, and no stored response has it. */
  | { type: "code"; call: CodeCall; containerId: string; lacksResults?: boolean }
  | { type: "search"; call: Omit<SearchCall, "results"> & { results: Found[] }; lacksResults?: boolean }
  | { type: "function"; call: FunctionCall }
  | { type: "result"; callId: string; content: P[] };

/** One entry of a response's input or output. */
export type Item = Body<Part> & { id: string; status: z.infer<typeof ItemStatus>; reply?: Reply };
export type ItemOf<Type extends Item["type"]> = Extract<Item, { type: Type }>;

/** An item as a client sends it. */
export type GivenItem =
  (Body<GivenPart> & { id?: string | null; status?: "incomplete"; reply?: Reply }) | { type: "reference"; id: string };

export const ID_PREFIXES: Record<Item["type"], string> = {
  message: "msg_",
  answer: "msg_",
  reasoning: "rs_",
  compaction: "cmp_",
  code: "ci_",
  search: "fs_",
  function: "fc_",
  result: "fco_",
};

export function parseItem({ item }: { item: string }): Item {
  return JSON.parse(item);
}

/** The container in which code ran last. */
export function containerIdIn(items: Item[]): string | undefined {
  return items.flatMap((item) => ("containerId" in item && item.containerId) || []).at(-1);
}

export function fileIdsIn(items: Item[]): string[] {
  return items.flatMap((item) => {
    if (item.type === "compaction") return item.fileIds ?? [];
    return "content" in item ? item.content.flatMap((part) => (part.type === "file" ? [part.fileId] : [])) : [];
  });
}
