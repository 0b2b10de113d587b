import { z } from "zod";
import { FilePathAnnotation } from "../../interpreter/output/links.js";
import type { Citation, ContentPart } from "../../model/conversation.js";

const MAX_TEXT_LENGTH = 256_000;
const QUOTE_LENGTH = 1500;
const CLAIM_LENGTH = 300;

const detail = z.enum(["auto", "low", "high"]).optional();
const ImageFile = z.object({ type: z.literal("image_file"), image_file: z.object({ file_id: z.string(), detail }) });
const ImageUrl = z.object({
  type: z.literal("image_url"),
  image_url: z.object({
    url: z.string().regex(/^(https?:\/\/|data:image\/)/i, "expected an http, https or data:image URL"),
    detail,
  }),
});

const FileCitation = FilePathAnnotation.omit({ file_path: true }).extend({
  type: z.literal("file_citation"),
  file_citation: z.object({ file_id: z.string(), quote: z.string().optional().describe("In v1 only.") }),
});

const Annotation = z.discriminatedUnion("type", [FilePathAnnotation, FileCitation]);
export type Annotation = z.infer<typeof Annotation>;

/** A part of a stored message. */
export const Content = z.discriminatedUnion("type", [
  z.object({ type: z.literal("text"), text: z.object({ value: z.string(), annotations: z.array(Annotation) }) }),
  ImageFile,
  ImageUrl,
]);
export type Content = z.infer<typeof Content>;

const text = z.string().min(1).max(MAX_TEXT_LENGTH);
const GivenPart = z.discriminatedUnion("type", [z.object({ type: z.literal("text"), text }), ImageFile, ImageUrl]);

export const GivenContent = z.union([text, z.array(GivenPart).min(1).max(100)], {
  error: `expected a text of 1 to ${MAX_TEXT_LENGTH} characters, or a list of text, image_file and image_url parts`,
});

export function textContent(value: string, annotations: Annotation[] = []): Content {
  return { type: "text", text: { value, annotations } };
}

export function contentOf(given: z.infer<typeof GivenContent>): Content[] {
  if (typeof given === "string") return [textContent(given)];
  return given.map((part) => (part.type === "text" ? textContent(part.text) : part));
}

export function modelPart(part: Content): ContentPart {
  if (part.type === "text") return { type: "text", text: part.text.value };
  if (part.type === "image_url") return { type: "image_url", ...part.image_url };
  return { type: "image_file", fileId: part.image_file.file_id, detail: part.image_file.detail };
}

/** Of a long source, the stretch that has most words in common with the claim that cites it. */
function quoteFor(source: string, claim: string): string {
  const words = [...new Set(claim.toLowerCase().match(/\p{Script=Han}{2}|[\p{L}\p{N}]{3,}/gu))];
  const stretches = source.match(new RegExp(`.{1,${QUOTE_LENGTH}}(?:$|(?=\\s))|.{1,${QUOTE_LENGTH}}`, "gsu")) ?? [];
  const scores = stretches
    .map((stretch) => stretch.toLowerCase())
    .map((s) => words.filter((w) => s.includes(w)).length);
  return stretches[scores.indexOf(Math.max(...scores))]?.trim() ?? "";
}

export function annotationsOf(value: string, links: FilePathAnnotation[], citations: Citation[]): Annotation[] {
  const characters = citations.length > 0 ? [...value] : [];
  const cited = citations.map(({ text, start, end, source }): Annotation => {
    const claim = characters.slice(Math.max(start - CLAIM_LENGTH, 0), start).join("");
    const file_citation = { file_id: source.fileId, quote: quoteFor(source.text, claim) };
    return { type: "file_citation", text, start_index: start, end_index: end, file_citation };
  });
  return [...links, ...cited].sort((a, b) => a.start_index - b.start_index);
}
