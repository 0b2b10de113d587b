import { z } from "@hono/zod-openapi";
import { ThreadboxError } from "../../../errors.js";
import type { Files } from "../../../files/files.js";
import { readImage } from "../../../model/images.js";
import { Attributes } from "../../../retrieval/filters.js";
import { MiB } from "../../../sizes.js";
import { Annotation, type Item, type ItemOf, ItemStatus, type Part } from "../items.js";
import { pack } from "../opaque.js";
import type { Include } from "./request.js";

const detail = z.enum(["auto", "low", "high"]);
const InputPart = z.union([
  z.object({ type: z.literal("input_text"), text: z.string() }),
  z.object({
    type: z.literal("input_image"),
    detail,
    file_id: z.string().nullable(),
    image_url: z.string().nullable(),
  }),
  z.object({ type: z.literal("input_file"), file_id: z.string(), filename: z.string() }),
]);
const OutputText = z.object({
  type: z.literal("output_text"),
  text: z.string(),
  annotations: z.array(Annotation),
  logprobs: z.array(z.unknown()).max(0),
});
const CodeOutput = z.union([
  z.object({ type: z.literal("logs"), logs: z.string() }),
  z.object({ type: z.literal("image"), url: z.string() }),
]);
const SearchResult = z.object({
  file_id: z.string(),
  filename: z.string(),
  text: z.string(),
  score: z.number().optional(),
  attributes: Attributes,
});

function item<Type extends string, Shape extends z.ZodRawShape>(type: Type, shape: Shape) {
  return z.object({ id: z.string(), type: z.literal(type), status: ItemStatus, ...shape });
}

export const ItemObject = z
  .union([
    item("message", { role: z.enum(["user", "system", "developer"]), content: z.array(InputPart) }),
    item("message", { role: z.literal("assistant"), content: z.array(OutputText) }),
    item("reasoning", {
      summary: z.array(z.object({ type: z.literal("summary_text"), text: z.string() })),
      content: z.array(z.object({ type: z.literal("reasoning_text"), text: z.string() })).optional(),
      encrypted_content: z.string().optional(),
    }),
    z.object({ id: z.string(), type: z.literal("compaction"), encrypted_content: z.string() }),
    item("code_interpreter_call", {
      container_id: z.string(),
      code: z.string(),
      outputs: z.array(CodeOutput).nullable(),
    }),
    item("file_search_call", { queries: z.array(z.string()), results: z.array(SearchResult).nullable() }),
    item("function_call", { call_id: z.string(), name: z.string(), arguments: z.string() }),
    item("function_call_output", { call_id: z.string(), output: z.union([z.string(), z.array(InputPart)]) }),
  ])
  .openapi("ResponseItem");
export type ItemObject = z.infer<typeof ItemObject>;

/** Who is looking, and which of the bulky fields they asked for. */
export interface View {
  files: Files;
  tenant: string;
  include: Include[];
  /** The sizes of the images that this reply holds, by file id. */
  images: Map<string, number>;
}

/** Images are sent inline, so a reply's memory grows with them. */
const MAX_IMAGES_BYTES = 32 * MiB;

export function renderText({
  text,
  annotations,
}: Pick<ItemOf<"answer">, "text" | "annotations">): z.infer<typeof OutputText> {
  return { type: "output_text", text, annotations, logprobs: [] };
}

function renderPart({ include }: View, part: Part): z.infer<typeof InputPart> {
  if (part.type === "text") return { type: "input_text", text: part.text };
  if (part.type === "file") return { type: "input_file", file_id: part.fileId, filename: part.filename };
  const image_url = "url" in part && include.includes("message.input_image.image_url") ? part.url : null;
  return { type: "input_image", detail: part.detail, file_id: "fileId" in part ? part.fileId : null, image_url };
}

async function renderImage({ files, tenant, images }: View, id: string): Promise<z.infer<typeof CodeOutput>> {
  const { bytes } = await files.get(tenant, id);
  if (!images.has(id) && [...images.values()].reduce((sum, size) => sum + size, bytes) > MAX_IMAGES_BYTES) {
    return { type: "logs", logs: `[This reply has no room for the image ${id}. Download it from /v1/files.]\n` };
  }
  images.set(id, bytes);
  return { type: "image", url: await readImage(files, tenant, id) };
}

async function renderOutputs(view: View, { call }: ItemOf<"code">): Promise<z.infer<typeof CodeOutput>[]> {
  const outputs: z.infer<typeof CodeOutput>[] = [];
  for (const output of call.outputs) {
    try {
      outputs.push(output.type === "logs" ? output : await renderImage(view, output.image.file_id));
    } catch (error) {
      // An image goes with its container.
      if (!(error instanceof ThreadboxError)) throw error;
    }
  }
  return outputs;
}

export async function renderItem(view: View, item: Item): Promise<ItemObject> {
  const identity = { id: item.id, status: item.status };
  switch (item.type) {
    case "message":
      return {
        ...identity,
        type: "message",
        role: item.role,
        content: item.content.map((part) => renderPart(view, part)),
      };
    case "answer":
      return {
        ...identity,
        type: "message",
        role: "assistant",
        content: item.status === "in_progress" ? [] : [renderText(item)],
      };
    case "reasoning": {
      const texts = item.text ? [item.text] : [];
      return {
        ...identity,
        type: "reasoning",
        summary: item.isSummary ? texts.map((text) => ({ type: "summary_text", text })) : [],
        content: item.isSummary ? undefined : texts.map((text) => ({ type: "reasoning_text", text })),
        encrypted_content: view.include.includes("reasoning.encrypted_content")
          ? item.reply && pack(item.reply)
          : undefined,
      };
    }
    case "compaction": {
      const { id, summary, system, containerId, fileIds } = item;
      return { id, type: "compaction", encrypted_content: pack({ summary, system, containerId, fileIds }) };
    }
    case "code": {
      const isShown = view.include.includes("code_interpreter_call.outputs") && !item.lacksResults;
      const outputs = isShown ? await renderOutputs(view, item) : null;
      return {
        ...identity,
        type: "code_interpreter_call",
        container_id: item.containerId,
        code: item.call.code,
        outputs,
      };
    }
    case "search": {
      const found = item.call.results.map(({ fileId, filename, text, score, attributes = {} }) => ({
        file_id: fileId,
        filename,
        text,
        score,
        attributes,
      }));
      const results = view.include.includes("file_search_call.results") && !item.lacksResults ? found : null;
      return { ...identity, type: "file_search_call", queries: [item.call.query], results };
    }
    case "function":
      return {
        ...identity,
        type: "function_call",
        call_id: item.call.id,
        name: item.call.name,
        arguments: item.call.arguments,
      };
    case "result": {
      const [first, second] = item.content;
      const output =
        first?.type === "text" && !second ? first.text : item.content.map((part) => renderPart(view, part));
      return { ...identity, type: "function_call_output", call_id: item.callId, output };
    }
  }
}

export function renderItems(view: View, items: Item[]): Promise<ItemObject[]> {
  return Promise.all(items.map((item) => renderItem(view, item)));
}
