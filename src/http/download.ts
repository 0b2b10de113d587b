import { Readable } from "node:stream";
import { z } from "@hono/zod-openapi";
import contentDisposition from "content-disposition";
import type { Context } from "hono";
import type { FileRecord, Files } from "../files/files.js";
import { safeFilename } from "../files/names.js";
import { jsonResponses } from "./router.js";

export const downloadResponses = {
  ...jsonResponses(z.never(), ""),
  200: {
    description: "The bytes, unchanged.",
    content: { "application/octet-stream": { schema: z.string().openapi({ format: "binary" }) } },
  },
};

function disposition(filename: string): string {
  const name = safeFilename(filename);
  return contentDisposition(name, { fallback: name.replace(/[^\w .()+-]/g, "_") });
}

/** Streams a file so that a browser saves it and never runs it: a sandbox may have written it. */
export async function download(
  c: Context,
  files: Files,
  file: Pick<FileRecord, "id" | "blob" | "bytes" | "filename">,
): Promise<Response> {
  const headers = {
    "content-type": "application/octet-stream",
    "content-length": String(file.bytes),
    "content-disposition": disposition(file.filename),
    "content-security-policy": "default-src 'none'; sandbox",
    "x-content-type-options": "nosniff",
  };
  // Nobody would read or close the file for a HEAD request.
  if (c.req.method === "HEAD") return new Response(null, { headers });
  const bytes = await files.open(file);
  return new Response(Readable.toWeb(bytes, { strategy: { highWaterMark: 2 } }), { headers });
}
