import { ThreadboxError } from "../../errors.js";
import { describeFile, type FileRecord } from "../../files/files.js";
import { imageTypeOf, SIGNATURE_BYTES } from "../../files/image-type.js";
import type { Change, ChangeSink } from "../../sandbox/answers.js";
import { SandboxFault } from "../../sandbox/fault.js";
import type { MessageOf } from "../../sandbox/protocol.js";
import { batches } from "../../store/batches.js";
import { BlobOutage, type StagedBlob } from "../../store/blobs/blobs.js";
import type { Database } from "../../store/schema.js";
import type { Store } from "../../store/store.js";
import type { Quota, Reservation } from "../../tenants/quota.js";
import type { GeneratedFile } from "../cells/step.js";
import type { Context } from "../context.js";
import { skippedNotice } from "../output/notices.js";
import type { ThreadRecord } from "../threads/records.js";
import { countEntries, type Entry, entryOf, readEntries, removeEntries, writeEntries } from "./entries.js";

const GENERATED = "assistants_output";
/** What a row is counted as, beside its text. */
const ROW_BYTES = 256;
/** What a step takes to list a file, beside its path. */
const LISTING_BYTES = 80;
const EXTENSIONS: Record<string, string> = { png: "png", jpeg: "jpg" };

interface Written {
  entry: Entry;
  staged: StagedBlob;
  earlier: Entry | undefined;
}

/** A folder, a link and an unstored file have an entry too. */
function costOfEntry({ path, target }: Pick<Entry, "path" | "target">): number {
  return ROW_BYTES + Buffer.byteLength(path) + Buffer.byteLength(target ?? "");
}

function costOfFile({ path, bytes }: Pick<Entry, "path" | "bytes">): number {
  return bytes + ROW_BYTES + Buffer.byteLength(path) + LISTING_BYTES + Buffer.byteLength(JSON.stringify(path));
}

/** The most that a generated file adds to a tenant's storage. */
export function costOf({ path, bytes }: Pick<Entry, "path" | "bytes">): number {
  return costOfFile({ path, bytes }) + costOfEntry({ path, target: null });
}

/** Gathers the files and images that come out of a sandbox, to be stored in one transaction. */
export class PendingChanges implements ChangeSink {
  readonly #store: Store;
  readonly #quota: Quota;
  readonly #thread: ThreadRecord;
  readonly #maxFiles: number;
  /** Null for a path that was removed. */
  readonly #changes = new Map<string, (Entry & { staged?: StagedBlob }) | null>();
  readonly #staged: StagedBlob[] = [];
  readonly #kept: StagedBlob[] = [];
  readonly #created: FileRecord[] = [];
  #entries: Entry[] = [];
  readonly #reservations: Reservation[] = [];
  /** The sizes of the files that the quota had no room for, by path. */
  readonly unstored = new Map<string, number>();
  readonly notices = new Set<string>();
  /** Why something could not be stored. The changes to /mnt/data are then given up, all of them. */
  failure: unknown;

  constructor({ store, quota, settings }: Context, thread: ThreadRecord) {
    this.#maxFiles = settings.sandbox.maxFiles;
    this.#store = store;
    this.#quota = quota;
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

  #register(blob: StagedBlob, filename: string): FileRecord {
    const file = describeFile(this.#thread.tenant, blob, { filename, purpose: GENERATED });
    return { ...file, thread_key: this.#thread.key };
  }

  /** Stores an image at once, so that a client that is told its id can fetch it while the cell runs on. */
  async image(data: AsyncIterable<Buffer>, name: string): Promise<FileRecord | "not an image" | "no room" | undefined> {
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
    const room = await this.#quota.reserve(this.#thread.tenant, blob.bytes);
    try {
      if (!room.take(blob.bytes)) return "no room";
      const file = this.#register(blob, `${name}.${extension}`);
      // The step's own write flushes this one too.
      await this.#store.write((db) => db.insertInto("files").values(file).execute(), {
        tenant: file.tenant,
        blobs: [blob],
        durable: false,
        repeatable: true,
      });
      return file;
    } catch (error) {
      this.failure = error;
      return undefined;
    } finally {
      room.release();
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
      if (this.notices.size < 20) this.notices.add(skippedNotice(change));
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

  /** The smallest go first, so that one large file does not cost the others their place. */
  async #keepWhatFits(fresh: Written[], before: Map<string, Entry>): Promise<void> {
    const added = [...this.#changes].flatMap(([path, entry]) => (entry && !before.has(path) ? [entry] : []));
    const entryBytes = added.reduce((sum, entry) => sum + costOfEntry(entry), 0);
    const room = await this.#reserve(fresh.reduce((sum, { entry }) => sum + costOfFile(entry), entryBytes));
    room.insist(entryBytes);
    for (const { entry } of fresh.toSorted((a, b) => a.entry.bytes - b.entry.bytes)) {
      if (!room.take(costOfFile(entry))) this.unstored.set(entry.path, entry.bytes);
    }
    for (const { entry, staged, earlier } of fresh) {
      if (this.unstored.has(entry.path)) {
        this.#entries.push(earlier?.blob ? { ...earlier, type: "unstored" } : entryOf("unstored", entry.path));
        continue;
      }
      const file = this.#register(staged, entry.path);
      this.#created.push(file);
      this.#kept.push(staged);
      this.#entries.push({ ...entry, file_id: file.id });
    }
  }

  /** Sets room aside for something else that the same write will store, from what the files have left. */
  async takeRoom(bytes: number): Promise<boolean> {
    return (await this.#reserve(bytes)).take(bytes);
  }

  async #reserve(wanted: number): Promise<Reservation> {
    const room = await this.#quota.reserve(this.#thread.tenant, wanted);
    this.#reservations.push(room);
    return room;
  }

  /** Brings a sandbox's list of unstored files up to date, once these changes are stored. */
  updateUnstored(known: Map<string, number>): void {
    for (const path of this.#changes.keys()) known.delete(path);
    for (const [path, bytes] of this.unstored) known.set(path, bytes);
  }

  /** Decides which files are new. One that was written again with the same bytes keeps its id. */
  async compare(): Promise<GeneratedFile[]> {
    const before = new Map<string, Entry>();
    for (const paths of batches([...this.#changes.keys()])) {
      for (const entry of await readEntries(this.#store.db, this.#thread.key, paths)) before.set(entry.path, entry);
    }
    await this.#checkCount(before);
    const fresh: Written[] = [];
    for (const change of this.#changes.values()) {
      if (!change) continue;
      const { staged, ...entry } = change;
      const earlier = before.get(entry.path);
      if (!staged) this.#entries.push(entry);
      else if (!earlier?.file_id || earlier.blob !== staged.hash) fresh.push({ entry, staged, earlier });
      else if (earlier.executable !== entry.executable || earlier.type !== entry.type) {
        this.#entries.push({ ...entry, file_id: earlier.file_id });
      }
    }
    if (fresh.length > 0) await this.#keepWhatFits(fresh, before);
    if (this.failure) this.giveUp();
    return this.#created.map(({ id, filename, bytes }) => ({ id, path: filename, bytes }));
  }

  /** Forgets the changes to /mnt/data. */
  giveUp(): void {
    this.#changes.clear();
    this.#entries = [];
    this.#created.length = 0;
    this.#kept.length = 0;
    this.unstored.clear();
  }

  /** Stores what `compare` chose, together with whatever `also` writes. */
  async commit<T>(also: (db: Database) => Promise<T>, blobs: StagedBlob[] = []): Promise<T> {
    if (this.failure instanceof BlobOutage) throw this.failure;
    const removed = [...this.#changes].flatMap(([path, entry]) => (entry ? [] : [path]));
    const write = async (db: Database): Promise<T> => {
      const result = await also(db);
      for (const batch of batches(this.#created)) await db.insertInto("files").values(batch).execute();
      await removeEntries(db, this.#thread.key, removed);
      await writeEntries(db, this.#thread.key, this.#entries);
      return result;
    };
    return this.#store.write(write, {
      tenant: this.#thread.tenant,
      blobs: [...this.#kept, ...blobs],
      repeatable: true,
    });
  }

  /** Removes what was staged and not stored. */
  async close(): Promise<void> {
    for (const room of this.#reservations.splice(0)) room.release();
    await Promise.all(this.#staged.splice(0).map((blob) => this.#store.blobs.discard(blob)));
  }
}
