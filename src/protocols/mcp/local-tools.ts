import { posix } from "node:path";
import type { McpServer } from "@modelcontextprotocol/sdk/server/mcp.js";
import { z } from "zod";
import { ThreadboxError } from "../../errors.js";
import { workspacePath } from "../../interpreter/workspace/layout.js";
import {
  filesIn,
  type LocalFolders,
  type Session,
  textResult,
  threadArgument,
  threadOf,
  withBackend,
} from "./session.js";

export function addLocalTools(server: McpServer, session: Session, folders: LocalFolders): void {
  const where = `Only ${folders.paths.join(", ")} can be reached, and a relative path starts from the first.`;
  server.registerTool(
    "list_folder",
    {
      title: "List a folder on this computer",
      description: `Lists a folder on the user's computer, to find a file for put_file. ${where}`,
      inputSchema: { path: z.string().optional() },
      annotations: { readOnlyHint: true, openWorldHint: false },
    },
    async ({ path }) => textResult((await folders.list(path)).join("\n") || "The folder is empty."),
  );

  server.registerTool(
    "save_file",
    {
      title: "Save a file on this computer",
      description: `Copies a file from /mnt/data to the user's computer. ${where}`,
      inputSchema: {
        name: z.string().describe("Its path in /mnt/data."),
        path: z
          .string()
          .optional()
          .describe("The file to write. By default, one of the same name in the first folder."),
        overwrite: z.boolean().optional().describe("Replace an existing file. Ask the user first."),
        ...threadArgument,
      },
      annotations: { openWorldHint: false },
    },
    ({ name, path, overwrite = false, thread }) =>
      withBackend(session, async (backend) => {
        const ref = threadOf(session, thread);
        const source = workspacePath(name);
        const id = (await filesIn(backend, ref)).find((file) => file.path === source)?.id;
        if (!id) throw new ThreadboxError("not_found", `There is no file ${source}. list_files shows what there is.`);
        const file = await backend.files.get(ref.tenant, id);
        const saved = await folders.save(backend.files, file, path ?? posix.basename(source), { overwrite });
        return textResult(`Saved ${saved}`);
      }),
  );
}
