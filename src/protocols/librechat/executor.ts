import { posix } from "node:path";
import PQueue from "p-queue";
import type { Files } from "../../files/files.js";
import { type CellRequest, type FinishedStep, imagesOf } from "../../interpreter/cells/step.js";
import type { Interpreter } from "../../interpreter/interpreter.js";
import { nameInWorkspace, type WorkspaceLayout, workspacePath } from "../../interpreter/workspace/layout.js";
import type { Store } from "../../store/store.js";
import { type Caller, type Conversation, findConversation } from "./conversations.js";
import type { Label, Storage, StoredFile } from "./storage.js";

const PICTURE = /\.(png|jpe?g|gif|webp)$/i;

export interface FileReference {
  sessionId: string;
  id: string;
  /** Where the code expects it, if not under the name that it was stored with. */
  name?: string;
}

export interface Call extends Caller {
  cell: CellRequest;
  files: FileReference[];
  /** The size of its request, which is held while it waits. */
  bytes: number;
}

export interface CallResult {
  sessionId: string;
  step: FinishedStep;
  generated: Label[];
  /** The names of the call's files that the code removed. */
  deleted: string[];
  /** The names of the call's files that are no longer stored. */
  missing: string[];
}

interface Parts {
  store: Store;
  files: Files;
  interpreter: Interpreter;
  storage: Storage;
}

/** Runs LibreChat's calls, each of which lists the files that it expects in /mnt/data. */
export class Executor {
  readonly #parts: Parts;
  readonly #queues = new Map<string, PQueue>();

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  async run(call: Call): Promise<CallResult> {
    const { store, interpreter, storage } = this.#parts;
    const inputs: StoredFile[] = [];
    const missing: string[] = [];
    for (const { sessionId, id, name } of call.files) {
      const [stored] = await storage.list(call.tenant, sessionId, id);
      if (stored) inputs.push({ ...stored, name: name || stored.name });
      else missing.push(name || id);
    }
    inputs.sort((a, b) => a.file.seq - b.file.seq);
    const conversation = await findConversation(store.db, call, inputs);
    const { thread, sessionId } = conversation;
    return this.#inTurn(conversation, call.bytes, async () => {
      await interpreter.applyLayout(thread, await this.#layoutFor(conversation, inputs));
      const step = await interpreter.execute(thread, call.cell);
      const left = new Set((await interpreter.listFiles(thread)).map(({ path }) => path));
      const deleted = inputs.map(({ name }) => name).filter((name) => !left.has(workspacePath(name)));
      const generated = await storage.label(sessionId, "generated", await this.#outputsOf(call.tenant, step));
      return { sessionId, step, generated, deleted, missing };
    });
  }

  /** A model may make several calls at once, and each must find /mnt/data as it was arranged for it. */
  #inTurn<T>({ thread }: Conversation, bytes: number, turn: () => Promise<T>): Promise<T> {
    const key = `${thread.tenant}/${thread.id}`;
    // Under an id of its own, or the call that runs would be counted twice.
    return this.#parts.interpreter.backlog.admit({ ...thread, id: `${thread.id}/calls` }, bytes, () => {
      const queue = this.#queues.get(key) ?? new PQueue({ concurrency: 1 }).on("idle", () => this.#queues.delete(key));
      this.#queues.set(key, queue);
      return queue.add(turn);
    });
  }

  /** Of two files with one name, the newer wins. A named conversation also keeps the files that the call leaves out. */
  async #layoutFor({ thread, isNamed }: Conversation, inputs: StoredFile[]): Promise<WorkspaceLayout> {
    const files = new Map(inputs.map(({ name, file }) => [workspacePath(name), file]));
    if (!isNamed) return { files, isComplete: true };
    const present = await this.#parts.store.db
      .selectFrom("threads")
      .innerJoin("workspace_entries", "workspace_entries.thread_key", "threads.key")
      .innerJoin("files", "files.id", "workspace_entries.file_id")
      .select(["path", "files.seq"])
      .where("threads.tenant", "=", thread.tenant)
      .where("threads.id", "=", thread.id)
      .execute();
    for (const { path, seq } of present) if (seq > (files.get(path)?.seq ?? 0)) files.delete(path);
    return { files };
  }

  async #outputsOf(tenant: string, { execution, outputs }: FinishedStep): Promise<{ file_id: string; name: string }[]> {
    const written = execution.files.map(({ id, path }) => ({ file_id: id, name: nameInWorkspace(path) }));
    const shown = imagesOf(outputs);
    // LibreChat tells models to save their figures. Left open as well, each would appear twice.
    if (written.filter(({ name }) => PICTURE.test(name)).length >= shown.length) return written;
    for (const file_id of shown) {
      const { filename } = await this.#parts.files.get(tenant, file_id);
      // In a conversation, a file replaces any earlier one of its name.
      written.push({ file_id, name: `image-${file_id.slice(-8)}${posix.extname(filename)}` });
    }
    return written;
  }
}
