import { posix } from "node:path";
import PQueue from "p-queue";
import type { Files } from "../../files/files.js";
import { type CellRequest, type FinishedStep, imagesOf, type ThreadRef } from "../../interpreter/cells/step.js";
import type { Interpreter } from "../../interpreter/interpreter.js";
import { nameInWorkspace, workspacePath } from "../../interpreter/workspace/layout.js";
import type { Holds } from "../../replicas/holds.js";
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
  /** The paths of earlier calls' files that the quota had no room for, and that this call removed or put back. */
  gone: string[];
  reverted: string[];
}

type Input = StoredFile & { path: string };

interface Parts {
  store: Store;
  files: Files;
  interpreter: Interpreter;
  storage: Storage;
  holds: Holds;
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
    const inputs: Input[] = [];
    const missing: string[] = [];
    for (const { sessionId, id, name } of call.files) {
      const [stored] = await storage.list(call.tenant, sessionId, id);
      if (stored) inputs.push({ ...stored, name: name || stored.name, path: workspacePath(name || stored.name) });
      else missing.push(name || id);
    }
    inputs.sort((a, b) => a.file.seq - b.file.seq);
    const conversation = await findConversation(store.db, call, inputs);
    const { thread, sessionId } = conversation;
    return this.#inTurn(conversation, call.bytes, async () => {
      const lost = await this.#arrange(conversation, inputs);
      const step = await interpreter.execute(thread, call.cell);
      const left = new Set((await this.#filesIn(thread)).map(({ path }) => path));
      const deleted = inputs.filter(({ path }) => !left.has(path)).map(({ name }) => name);
      const generated = await storage.label(
        call.tenant,
        sessionId,
        "generated",
        await this.#outputsOf(call.tenant, step),
      );
      return { sessionId, step, generated, deleted, missing, ...lost };
    });
  }

  /** A model may make several calls at once, and each must find /mnt/data as it was arranged for it. */
  #inTurn<T>({ thread }: Conversation, bytes: number, turn: () => Promise<T>): Promise<T> {
    const { holds } = this.#parts;
    const hold = { tenant: thread.tenant, name: `calls ${thread.id}` };
    const key = `${thread.tenant}/${thread.id}`;
    // Under an id of its own, or the call that runs would be counted twice.
    return this.#parts.interpreter.backlog.admit({ ...thread, id: `${thread.id}/calls` }, bytes, () => {
      const queue = this.#queues.get(key) ?? new PQueue({ concurrency: 1 }).on("idle", () => this.#queues.delete(key));
      this.#queues.set(key, queue);
      return queue.add(async () => {
        await holds.wait(hold);
        return turn().finally(() => void holds.release(hold));
      });
    });
  }

  /** The thread's files, each with the age of its File. That of an unstored one is of the version stored before. */
  #filesIn({ tenant, id }: ThreadRef) {
    return this.#parts.store.db
      .selectFrom("threads")
      .innerJoin("workspace_entries", "workspace_entries.thread_key", "threads.key")
      .leftJoin("files", "files.id", "workspace_entries.file_id")
      .select(["path", "type", "files.seq"])
      .where("threads.tenant", "=", tenant)
      .where("threads.id", "=", id)
      .where("type", "in", ["file", "unstored"])
      .orderBy("path")
      .execute();
  }

  /**
   * Of two files with one name, the newer wins. A named conversation also keeps the files that the call leaves out.
   * Any other cannot list its unstored files, and so loses them.
   */
  async #arrange({ thread, isNamed }: Conversation, inputs: Input[]): Promise<Pick<CallResult, "gone" | "reverted">> {
    const files = new Map(inputs.map(({ path, file }) => [path, file]));
    const [gone, reverted]: [string[], string[]] = [[], []];
    for (const { path, type, seq } of await this.#filesIn(thread)) {
      const given = files.get(path)?.seq;
      const isOlder = given !== undefined && seq !== null && (type === "unstored" ? given <= seq : given < seq);
      if (isNamed) {
        if (isOlder) files.delete(path);
      } else if (type === "unstored") {
        if (isOlder) reverted.push(path);
        else if (given === undefined) gone.push(path);
      }
    }
    await this.#parts.interpreter.applyLayout(thread, { files, isComplete: !isNamed });
    return { gone, reverted };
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
