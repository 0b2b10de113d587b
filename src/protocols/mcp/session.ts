import type { CallToolResult } from "@modelcontextprotocol/sdk/types.js";
import { unlessNotFound } from "../../errors.js";
import type { FileRecord, Files } from "../../files/files.js";
import { describeError } from "../../http/errors.js";
import type { ThreadRef } from "../../interpreter/cells/step.js";
import type { Interpreter, WorkspaceFile } from "../../interpreter/interpreter.js";
import { ThreadId } from "../../interpreter/threads/records.js";
import type { Store } from "../../store/store.js";

export interface Backend {
  store: Store;
  files: Files;
  interpreter: Interpreter;
}

/** The folders on the user's own disk that a client may read and save in. */
export interface LocalFolders {
  readonly paths: string[];
  list(path?: string): Promise<string[]>;
  upload(files: Files, tenant: string, path: string): Promise<FileRecord>;
  /** Returns where. */
  save(files: Files, file: FileRecord, path: string, options: { overwrite: boolean }): Promise<string>;
}

/** What one MCP client works with. */
export interface Session {
  /** The thread of the calls that name none. */
  thread: ThreadRef;
  /** Waits while the first set-up is running. */
  backend(): Promise<Backend>;
  /** Only over stdio, and only when some were named. */
  folders?: LocalFolders;
  /** How to get a File that is too large for a message. */
  adviseOnLarge(fileId: string): string;
  onError(error: unknown): void;
}

export const threadArgument = {
  thread: ThreadId.optional().describe(
    "Names a workspace with its own variables and files, which outlasts this connection. Usually left out.",
  ),
};

export function threadOf(session: Session, name: string | undefined): ThreadRef {
  return { tenant: session.thread.tenant, id: name ?? session.thread.id };
}

/** A thread that has not been used yet is empty, not missing. */
export async function filesIn({ interpreter }: Backend, thread: ThreadRef): Promise<WorkspaceFile[]> {
  return (await interpreter.listFiles(thread).catch(unlessNotFound)) ?? [];
}

export function textResult(text: string): CallToolResult {
  return { content: [{ type: "text", text }] };
}

/** Runs a handler. The SDK sends a thrown error's message to the client, which must not see that of a bug. */
export async function withBackend<T>(session: Session, handle: (backend: Backend) => Promise<T>): Promise<T> {
  try {
    return await handle(await session.backend());
  } catch (error) {
    const { status, body } = describeError(error);
    if (status >= 500) session.onError(error);
    throw new Error(body.error.message, { cause: error });
  }
}
