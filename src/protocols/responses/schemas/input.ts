import { z } from "@hono/zod-openapi";
import { Attributes } from "../../../retrieval/filters.js";
import { MiB } from "../../../sizes.js";
import { Annotation, Compaction, type GivenItem, type GivenPart, Reply } from "../items.js";
import { unpack } from "../opaque.js";

/** Images and files come inline. */
export const MAX_BODY_BYTES = 32 * MiB;
export const MAX_ITEMS = 10_000;

const id = z.string().max(256).nullish();
const DATA_URL = /^data:[^,]{0,256};base64,/;
const DETAILS = { auto: "auto", low: "low", high: "high", original: "high" } as const;

const Part = z.discriminatedUnion("type", [
  z.object({ type: z.literal("input_text"), text: z.string() }),
  z.object({ type: z.literal("output_text"), text: z.string(), annotations: z.array(z.unknown()).nullish() }),
  z.object({ type: z.literal("refusal"), refusal: z.string() }),
  z
    .object({
      type: z.literal("input_image"),
      image_url: z
        .string()
        .regex(/^(https?:\/\/|data:image\/)/, "expected an http(s) or data URL")
        .nullish(),
      file_id: z.string().nullish(),
      detail: z.enum(["auto", "low", "high", "original"]).nullish(),
    })
    .refine((part) => !part.image_url !== !part.file_id, "give either 'image_url' or 'file_id'"),
  z
    .object({
      type: z.literal("input_file"),
      file_id: z.string().nullish(),
      file_data: z
        .string()
        .refine((data) => !/[^\w+/=\s-]/.test(data.replace(DATA_URL, "")), "expected base64 or a data URL")
        .nullish(),
      filename: z.string().nullish(),
      file_url: z.null("threadbox fetches no URL; upload the file").optional(),
    })
    .refine((part) => !part.file_data !== !part.file_id, "give either 'file_data' or 'file_id'"),
]);

// Short forms are filled out first, so that an error can name the one field at fault.
const Content = z
  .preprocess((value) => (typeof value === "string" ? [{ type: "input_text", text: value }] : value), z.array(Part))
  .describe("A text, or a list of parts.");

const SearchResult = z.object({
  file_id: z.string().default(""),
  filename: z.string().default(""),
  text: z.string().default(""),
  score: z.number().optional(),
  attributes: Attributes.nullish(),
});

const Thoughts = z.array(z.object({ text: z.string().default("") })).nullish();

const AnyItem = z.discriminatedUnion("type", [
  z
    .object({
      type: z.literal("message"),
      id,
      role: z.enum(["user", "assistant", "system", "developer"]),
      content: Content,
    })
    .refine(({ role, content }) => role === "user" || content.every((part) => !/image|file/.test(part.type)), {
      path: ["content"],
      error: "only a user's message can hold images and files",
    }),
  z.object({ type: z.literal("item_reference"), id: z.string() }),
  z.object({
    type: z.literal("function_call"),
    id,
    call_id: z.string(),
    name: z.string().regex(/^[\w-]{1,64}$/),
    arguments: z.string(),
  }),
  z.object({ type: z.literal("function_call_output"), id, call_id: z.string(), output: Content }),
  z.object({
    type: z.literal("code_interpreter_call"),
    id,
    status: z.string().nullish(),
    container_id: z.string().nullish(),
    code: z.string().nullish(),
    outputs: z.array(z.object({ logs: z.string().optional() })).nullish(),
  }),
  z.object({
    type: z.literal("file_search_call"),
    id,
    queries: z.array(z.string()),
    results: z.array(SearchResult).nullish(),
  }),
  z.object({
    type: z.literal("reasoning"),
    id,
    summary: Thoughts,
    content: Thoughts,
    encrypted_content: z.string().nullish(),
  }),
  z.object({
    type: z.literal("compaction"),
    id,
    encrypted_content: z
      .string()
      .refine((text) => unpack(Compaction, text), "threadbox did not make it, so it cannot be read; send the history"),
  }),
]);

const InputItem = z.preprocess((value) => {
  if (typeof value !== "object" || value === null || ("type" in value && value.type)) return value;
  return { ...value, type: "id" in value && !("role" in value) ? "item_reference" : "message" };
}, AnyItem);

export const Items = z.array(InputItem).max(MAX_ITEMS);

export const Input = z
  .preprocess((value) => (typeof value === "string" ? [{ role: "user", content: value }] : value), Items)
  .describe("A text, or a list of items.");

function partOf(part: z.infer<typeof Part>): GivenPart {
  if (part.type === "input_image") {
    const detail = DETAILS[part.detail ?? "auto"];
    return part.file_id
      ? { type: "image_file", fileId: part.file_id, detail }
      : { type: "image_url", url: part.image_url ?? "", detail };
  }
  if (part.type !== "input_file") return { type: "text", text: part.type === "refusal" ? part.refusal : part.text };
  if (part.file_id) return { type: "file", fileId: part.file_id };
  const bytes = Buffer.from(part.file_data?.replace(DATA_URL, "") ?? "", "base64");
  return { type: "file_data", filename: part.filename ?? "file", bytes };
}

function answerOf(content: z.infer<typeof Content>): { text: string; annotations: Annotation[] } {
  const texts = content.map(partOf).map((part) => (part.type === "text" ? part.text : ""));
  const given = content.flatMap((part) => ("annotations" in part ? (part.annotations ?? []) : []));
  return { text: texts.join(""), annotations: given.flatMap((one) => Annotation.safeParse(one).data ?? []) };
}

export function givenItems(item: z.infer<typeof AnyItem>): GivenItem[] {
  switch (item.type) {
    case "reasoning": {
      const isSummary = !item.content?.length;
      const text = ((isSummary ? item.summary : item.content) ?? []).map((part) => part.text).join("\n\n");
      // Another provider's state is left out, since no other model can read it.
      return [{ type: "reasoning", id: item.id, text, isSummary, reply: unpack(Reply, item.encrypted_content ?? "") }];
    }
    case "compaction":
      return [
        { type: "compaction", id: item.id, summary: "", system: [], ...unpack(Compaction, item.encrypted_content) },
      ];
    case "item_reference":
      return [{ type: "reference", id: item.id }];
    case "message": {
      const { id, role, content } = item;
      return [
        role === "assistant"
          ? { type: "answer", id, ...answerOf(content) }
          : { type: "message", id, role, content: content.map(partOf) },
      ];
    }
    case "function_call": {
      const { id, call_id, name } = item;
      return [
        {
          type: "function",
          id,
          call: { type: "function", id: call_id, name, arguments: item.arguments, output: null },
        },
      ];
    }
    case "function_call_output":
      return [{ type: "result", id: item.id, callId: item.call_id, content: item.output.map(partOf) }];
    case "code_interpreter_call": {
      const outputs = (item.outputs ?? []).flatMap(({ logs }) => (logs ? [{ type: "logs" as const, logs }] : []));
      const call = { type: "code" as const, id: "", code: item.code ?? "", outputs };
      const given = { type: "code" as const, id: item.id, call, containerId: item.container_id ?? "" };
      return [{ ...given, lacksResults: !item.outputs, ...(item.status === "incomplete" && { status: item.status }) }];
    }
    case "file_search_call": {
      const results = (item.results ?? []).map(({ file_id, attributes, ...rest }, number) => ({
        ...rest,
        fileId: file_id,
        attributes: attributes ?? {},
        number,
      }));
      const call = { type: "search" as const, id: "", query: item.queries.join("\n"), results };
      return [{ type: "search", id: item.id, call, lacksResults: !item.results }];
    }
  }
}
