import { isUtf8 } from "node:buffer";
import { posix } from "node:path";
import { buffer } from "node:stream/consumers";
import { type McpServer, ResourceTemplate } from "@modelcontextprotocol/sdk/server/mcp.js";
import type { ReadResourceResult, ResourceLink } from "@modelcontextprotocol/sdk/types.js";
import { getMimeType, mimes } from "hono/utils/mime";
import { ThreadboxError } from "../../errors.js";
import type { WorkspaceFile } from "../../interpreter/interpreter.js";
import { formatSize, MiB } from "../../sizes.js";
import { type Backend, filesIn, type Session, withBackend } from "./session.js";

/** The official SDK drops a stdio connection at a message of 10 MiB, and base64 adds a third. */
export const MAX_CONTENT_BYTES = 5 * MiB;

const OFFICE = "application/vnd.openxmlformats-officedocument";
const TYPES = {
  ...mimes,
  md: "text/markdown",
  py: "text/x-python",
  tsv: "text/tab-separated-values",
  docx: `${OFFICE}.wordprocessingml.document`,
  xlsx: `${OFFICE}.spreadsheetml.sheet`,
  pptx: `${OFFICE}.presentationml.presentation`,
};

export function mimeTypeOf(name: string): string {
  const type: unknown = getMimeType(name.toLowerCase(), TYPES);
  return typeof type === "string" ? type.replace(/;.*/, "") : "application/octet-stream";
}

/** A file whose File has been deleted has no link. */
export function linksTo(files: WorkspaceFile[]): ResourceLink[] {
  return files.flatMap(({ id, path, bytes }) => {
    const name = posix.basename(path);
    const uri = `threadbox://files/${id}/${encodeURIComponent(name)}`;
    return id
      ? [{ type: "resource_link" as const, uri, name, description: path, mimeType: mimeTypeOf(name), size: bytes }]
      : [];
  });
}

async function read(session: Session, { files }: Backend, uri: string, id: string): Promise<ReadResourceResult> {
  const file = await files.get(session.thread.tenant, id);
  if (file.bytes > MAX_CONTENT_BYTES) {
    const problem = `This file is larger than the ${formatSize(MAX_CONTENT_BYTES)} that a message may hold.`;
    throw new ThreadboxError("too_large", `${problem} ${session.adviseOnLarge(id)}`);
  }
  const bytes = await buffer(await files.open(file));
  const text = isUtf8(bytes) && !bytes.includes(0) ? bytes.toString() : undefined;
  // Escaped, text may come out far larger than base64.
  const isText = text !== undefined && Buffer.byteLength(JSON.stringify(text)) <= 1.5 * MAX_CONTENT_BYTES;
  const content = isText ? { text } : { blob: bytes.toString("base64") };
  return { contents: [{ uri, mimeType: mimeTypeOf(file.filename), ...content }] };
}

export function addResources(server: McpServer, session: Session): void {
  const list = () =>
    withBackend(session, async (backend) => ({
      resources: linksTo(await filesIn(backend, session.thread)).map(({ type: _, ...resource }) => resource),
    }));
  server.registerResource(
    "file",
    new ResourceTemplate("threadbox://files/{id}/{name}", { list }),
    { description: "A file from /mnt/data, as it was when the link was made." },
    (uri, { id }) => withBackend(session, (backend) => read(session, backend, uri.href, String(id))),
  );
}
