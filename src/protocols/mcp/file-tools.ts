import type { McpServer } from "@modelcontextprotocol/sdk/server/mcp.js";
import { z } from "zod";
import { ThreadboxError } from "../../errors.js";
import type { FileRecord } from "../../files/files.js";
import { safeFilename } from "../../files/names.js";
import { adoptFile } from "../../interpreter/workspace/adoption.js";
import { workspacePath } from "../../interpreter/workspace/layout.js";
import { takingTurns } from "../../next-turn.js";
import { formatSize } from "../../sizes.js";
import { linksTo } from "./resources.js";
import { type Backend, filesIn, type Session, textResult, threadArgument, threadOf, withBackend } from "./session.js";

const FILES_LISTED = 200;
const PIECE_LENGTH = 65_536;

const PutFile = z.object({
  name: z.string().max(1024).optional().describe("Its path below /mnt/data. Needed with `text` or `base64`."),
  text: z.string().optional().describe("The content of a text file."),
  base64: z.string().optional().describe("The content of a binary file."),
  file_id: z.string().optional().describe("A File that was uploaded to threadbox's Files API."),
  path: z.string().optional().describe("A file on the user's computer."),
  ...threadArgument,
});
type PutFile = z.infer<typeof PutFile>;

function invalid(message: string): ThreadboxError {
  return new ThreadboxError("invalid_request", message);
}

/** Node's own decoder skips what it cannot read, which would store a damaged file without a word. */
async function decodeBase64(given: string): Promise<Buffer> {
  const giveWay = takingTurns();
  let text = "";
  for (let start = 0; start < given.length; start += PIECE_LENGTH) {
    // `replace` would leave its pieces to be joined later, all at once.
    text += given
      .slice(start, start + PIECE_LENGTH)
      .split(/\s+/)
      .join("");
    await giveWay();
  }
  if (!z.base64().safeParse(text).success) throw invalid("`base64` is not valid base64.");
  return Buffer.from(text, "base64");
}

async function fileFrom(
  { folders, thread: { tenant } }: Session,
  { files }: Backend,
  given: PutFile,
): Promise<FileRecord> {
  const { name, text, base64, file_id, path } = given;
  if ([text, base64, file_id, path].filter((source) => source !== undefined).length !== 1) {
    throw invalid(`Give exactly one of \`text\`, \`base64\`${folders ? ", `path`" : ""} and \`file_id\`.`);
  }
  if (file_id !== undefined) return files.get(tenant, file_id);
  if (folders && path !== undefined) return folders.upload(files, tenant, path);
  if (!name) throw invalid("Give the file a `name`.");
  const bytes = text === undefined ? await decodeBase64(base64 ?? "") : Buffer.from(text);
  return files.create(tenant, [bytes], { filename: name, purpose: "user_data" });
}

async function putFile(session: Session, backend: Backend, given: PutFile): Promise<string> {
  const thread = threadOf(session, given.thread);
  const file = await fileFrom(session, backend, given);
  const isNew = given.file_id === undefined;
  try {
    const path = workspacePath(given.name || safeFilename(file.filename));
    await backend.interpreter.applyLayout(thread, { files: new Map([[path, file]]) });
    if (isNew) await adoptFile(backend.store, thread, file.id);
    return `Put ${path} (${formatSize(file.bytes)}).`;
  } catch (error) {
    if (isNew) await backend.files.delete(thread.tenant, file.id);
    throw error;
  }
}

export function addFileTools(server: McpServer, session: Session): void {
  const local = session.folders ? ` \`path\` reads from ${session.folders.paths.join(", ")}.` : "";
  server.registerTool(
    "put_file",
    {
      title: "Put a file in the sandbox",
      description: `Puts a file in /mnt/data, where run_code can read it, in place of any of the same name.${local}`,
      inputSchema: session.folders ? PutFile : PutFile.omit({ path: true }),
      annotations: { idempotentHint: true, openWorldHint: false },
    },
    (given: PutFile) => withBackend(session, async (backend) => textResult(await putFile(session, backend, given))),
  );

  server.registerTool(
    "list_files",
    {
      title: "List the sandbox's files",
      description: "Lists the files in /mnt/data.",
      inputSchema: threadArgument,
      annotations: { readOnlyHint: true, openWorldHint: false },
    },
    ({ thread }) =>
      withBackend(session, async (backend) => {
        const all = await filesIn(backend, threadOf(session, thread));
        const listed = all.slice(0, FILES_LISTED);
        const lines = listed.map(({ path, bytes }) => `${path} (${formatSize(bytes)})`);
        if (all.length > listed.length) lines.push(`[${all.length - listed.length} more. Code can list them all.]`);
        return { content: [{ type: "text", text: lines.join("\n") || "/mnt/data is empty." }, ...linksTo(listed)] };
      }),
  );
}
