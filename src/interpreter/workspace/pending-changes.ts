import { ThreadboxError } from "../../errors.js";
import { describeFile, type FileRecord, type Files } from "../../files/files.js";
import { imageTypeOf, SIGNATURE_BYTES } from "../../files/image-type.js";
import type { Change, ChangeSink } from "../../sandbox/answers.js";
import { SandboxFault } from "../../sandbox/fault.js";
import type { MessageOf } from "../../sandbox/protocol.js";
import type { StagedBlob } from "../../store/blobs/blobs.js";
import type { Database } from "../../store/schema.js";
import type { Store } from "../../store/store.js";
import type { GeneratedFile } from "../cells/step.js";
import type { Context } from "../context.js";
import { skippedNotice } from "../output/notices.js";
import type { ThreadRecord } from "../threads/records.js";
import { batches, countEntries, type Entry, entryOf, readEntries, removeEntries, writeEntries } from "./entries.js";

const GENERATED = "assistants_output";
const EXTENSIONS: Record<string, string> = { png: "png", jpeg: "jpg" };

/** Gathers the files and images that come out of a sandbox, to be stored in one transaction. */
export class PendingChanges implements ChangeSink {
  readonly #store: Store;
  readonly #files: Files;
  readonly #thread: ThreadRecord;
  readonly #maxFiles: number;
  /** Null for a path that was removed. */
  readonly #changes = new Map<string, (Entry & { staged?: StagedBlob }) | null>();
  readonly #staged: StagedBlob[] = [];
  readonly #kept: StagedBlob[] = [];
  readonly #created: FileRecord[] = [];
  #entries: Entry[] = [];
  #room: number | undefined;
  readonly notices: string[] = [];
  /** Why something could not be stored. The changes to /mnt/data are then given up, all of them. */
  failure: unknown;

  constructor({ store, files, settings }: Context, thread: ThreadRecord) {
    this.#maxFiles = settings.sandbox.maxFiles;
    this.#store = store;
    this.#files = files;
    this.#thread = thread;
  }

  async #stage(data: AsyncIterable<Buffer>): Promise<StagedBlob | undefined> {
    if (this.failure) return undefined;
    try {
      const blob = await this.#store.blobs.stage(data);
      this.#staged.push(blob);
      return blob;
    } catch (error) {
      if (!(error instanceof SandboxFault)) this.failure = error;
      return undefined;
    }
  }

  async #takeRoom(bytes: number): Promise<boolean> {
    this.#room ??= await this.#files.roomFor(this.#thread.tenant);
    if (bytes > this.#room) this.failure ??= this.#files.overQuota();
    else this.#room -= bytes;
    return !this.failure;
  }

  #register(blob: StagedBlob, filename: string): FileRecord {
    const file = describeFile(this.#thread.tenant, blob, { filename, purpose: GENERATED });
    return { ...file, thread_key: this.#thread.key };
  }

  /** Stores an image at once, so that a client that is told its id can fetch it while the cell runs on. */
  async image(data: AsyncIterable<Buffer>, name: string): Promise<FileRecord | "not an image" | undefined> {
    let head = Buffer.alloc(0);
    async function* noteHead(): AsyncGenerator<Buffer> {
      for await (const chunk of data) {
        if (head.length < SIGNATURE_BYTES) head = Buffer.concat([head, chunk.subarray(0, SIGNATURE_BYTES)]);
        yield chunk;
      }
    }
    const blob = await this.#stage(noteHead());
    if (!blob) return undefined;
    const extension = EXTENSIONS[imageTypeOf(head) ?? ""];
    if (!extension) return "not an image";
    try {
      if (!(await this.#takeRoom(blob.bytes))) return undefined;
      const file = this.#register(blob, `${name}.${extension}`);
      // The step's own write flushes this one too.
      await this.#store.write((db) => db.insertInto("files").values(file).execute(), { blobs: [blob], durable: false });
      return file;
    } catch (error) {
      this.failure = error;
      return undefined;
    }
  }

  async file({ path, executable }: MessageOf<"file">, data: AsyncIterable<Buffer>): Promise<void> {
    const staged = await this.#stage(data);
    if (!staged) return;
    const entry = entryOf("file", path, { blob: staged.hash, bytes: staged.bytes, executable: Number(executable) });
    this.#changes.set(path, { ...entry, staged });
  }

  change(change: Change): void {
    if (change.type === "skipped") {
      if (this.notices.length < 20) this.notices.push(skippedNotice(change));
    } else if (change.type === "removed") {
      this.#changes.set(change.path, null);
    } else {
      const target = change.type === "symlink" ? change.target : null;
      this.#changes.set(change.path, entryOf(change.type, change.path, { target }));
    }
  }

  /** The channel holds each report to the limit. This keeps a forging sandbox from passing it a report at a time. */
  async #checkCount(before: Map<string, Entry>): Promise<void> {
    const growth = [...this.#changes.values()].filter(Boolean).length - before.size;
    if (growth <= 0) return;
    // An honest sandbox knows nothing of stored entries that could not be put back, so there is room for those too.
    if ((await countEntries(this.#store.db, this.#thread.key)) + growth <= 2 * this.#maxFiles) return;
    this.failure ??= new ThreadboxError("quota_exceeded", "The thread would hold more files than --max-files allows.");
  }

  /** Decides which files are new. One that was written again with the same bytes keeps its id. */
  async compare(): Promise<GeneratedFile[]> {
    const before = new Map<string, Entry>();
    for (const paths of batches([...this.#changes.keys()])) {
      for (const entry of await readEntries(this.#store.db, this.#thread.key, paths)) before.set(entry.path, entry);
    }
    await this.#checkCount(before);
    for (const change of this.#changes.values()) {
      if (!change) continue;
      const { staged, ...entry } = change;
      const earlier = before.get(entry.path);
      if (staged && earlier?.file_id && earlier.blob === staged.hash) {
        if (earlier.executable !== entry.executable) this.#entries.push({ ...entry, file_id: earlier.file_id });
      } else if (staged) {
        if (!(await this.#takeRoom(staged.bytes))) break;
        const file = this.#register(staged, entry.path);
        this.#created.push(file);
        this.#kept.push(staged);
        this.#entries.push({ ...entry, file_id: file.id });
      } else {
        this.#entries.push(entry);
      }
    }
    if (this.failure) this.giveUp();
    return this.#created.map(({ id, filename, bytes }) => ({ id, path: filename, bytes }));
  }

  /** Forgets the changes to /mnt/data. */
  giveUp(): void {
    this.#changes.clear();
    this.#entries = [];
    this.#created.length = 0;
    this.#kept.length = 0;
  }

  /** Stores what `compare` chose, together with whatever `also` writes. */
  commit<T>(also: (db: Database) => Promise<T>, blobs: StagedBlob[] = []): Promise<T> {
    const removed = [...this.#changes].flatMap(([path, entry]) => (entry ? [] : [path]));
    const write = async (db: Database): Promise<T> => {
      const result = await also(db);
      for (const batch of batches(this.#created)) await db.insertInto("files").values(batch).execute();
      await removeEntries(db, this.#thread.key, removed);
      await writeEntries(db, this.#thread.key, this.#entries);
      return result;
    };
    return this.#store.write(write, { blobs: [...this.#kept, ...blobs] });
  }

  /** Removes what was staged and not stored. */
  async close(): Promise<void> {
    await Promise.all(this.#staged.splice(0).map((blob) => this.#store.blobs.discard(blob)));
  }
}
