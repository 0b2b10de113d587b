import { buffer } from "node:stream/consumers";
import type { McpServer } from "@modelcontextprotocol/sdk/server/mcp.js";
import type { RequestHandlerExtra } from "@modelcontextprotocol/sdk/shared/protocol.js";
import type {
  CallToolResult,
  ContentBlock,
  ServerNotification,
  ServerRequest,
} from "@modelcontextprotocol/sdk/types.js";
import { z } from "zod";
import { unlessNotFound } from "../../errors.js";
import type { Files } from "../../files/files.js";
import { FILES_NAMED, RUN_CODE, RunCodeArguments, reportCell } from "../../interpreter/cells/run-code-tool.js";
import { type FinishedStep, imagesOf, logsOf } from "../../interpreter/cells/step.js";
import { linksTo, MAX_CONTENT_BYTES, mimeTypeOf } from "./resources.js";
import { type Session, textResult, threadArgument, threadOf, withBackend } from "./session.js";

const PROGRESS_EVERY_MS = 1000;
const PROGRESS_LENGTH = 200;

/** Reports the latest message every second, even an unchanged one: clients time out a call that is silent. */
function startProgress({ _meta, sendNotification }: RequestHandlerExtra<ServerRequest, ServerNotification>) {
  const progressToken = _meta?.progressToken;
  const state = { progress: 0, message: "Starting the sandbox" };
  const send = (): void => {
    if (progressToken === undefined) return;
    sendNotification({ method: "notifications/progress", params: { progressToken, ...state } }).catch(() => {});
    state.progress++;
  };
  const timer = setInterval(send, PROGRESS_EVERY_MS);
  return {
    say(text: string): void {
      const lastLine = text.trimEnd().slice(-PROGRESS_LENGTH).split("\n").at(-1);
      state.message = lastLine || state.message;
    },
    stop: (): void => clearInterval(timer),
  };
}

/** Images that would make the message too large become links. */
async function imageContent(files: Files, tenant: string, ids: string[]): Promise<ContentBlock[]> {
  const content: ContentBlock[] = [];
  let room = MAX_CONTENT_BYTES;
  for (const id of ids) {
    const file = await files.get(tenant, id);
    if (file.bytes > room) {
      content.push(...linksTo([{ id, path: file.filename, bytes: file.bytes }]));
      continue;
    }
    room -= file.bytes;
    const data = (await buffer(await files.open(file))).toString("base64");
    content.push({ type: "image", data, mimeType: mimeTypeOf(file.filename) });
  }
  return content;
}

async function resultOf(files: Files, tenant: string, step: FinishedStep): Promise<CallToolResult> {
  const { status, outputs, execution } = step;
  return {
    content: [
      { type: "text", text: reportCell(logsOf(outputs), execution.files) },
      ...(await imageContent(files, tenant, imagesOf(outputs))),
      ...linksTo(execution.files.slice(0, FILES_NAMED)),
    ],
    isError: status !== "completed" || execution.outcome !== "ok",
  };
}

export function addCodeTools(server: McpServer, session: Session): void {
  const timeout_seconds = z
    .number()
    .positive()
    .optional()
    .describe("For a cell that needs longer than the usual limit.");
  server.registerTool(
    RUN_CODE.name,
    {
      title: "Run code",
      description: RUN_CODE.description,
      inputSchema: { ...RunCodeArguments.shape, ...threadArgument, timeout_seconds },
      annotations: { openWorldHint: false },
    },
    ({ code, language, thread, timeout_seconds: timeoutSeconds }, extra) => {
      const progress = startProgress(extra);
      return withBackend(session, async ({ interpreter, files }) => {
        const ref = threadOf(session, thread);
        const step = await interpreter.execute(
          ref,
          { code, language, timeoutSeconds, signal: extra.signal },
          {
            started: () => progress.say("Running"),
            output: (_, piece) => progress.say(piece.type === "logs" ? piece.logs : ""),
          },
        );
        return resultOf(files, ref.tenant, step);
      }).finally(progress.stop);
    },
  );

  server.registerTool(
    "reset",
    {
      title: "Restart Python",
      description: "Stops any running code, and drops all variables and imports. The files in /mnt/data stay.",
      inputSchema: threadArgument,
      annotations: { idempotentHint: true, openWorldHint: false },
    },
    ({ thread }) =>
      withBackend(session, async ({ interpreter }) => {
        await interpreter.reset(threadOf(session, thread)).catch(unlessNotFound);
        return textResult("Python was restarted. The variables are gone, and the files are still there.");
      }),
  );
}
