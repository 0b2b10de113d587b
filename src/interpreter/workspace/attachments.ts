import { ThreadboxError } from "../../errors.js";
import type { FileRecord, Files } from "../../files/files.js";
import { freeFilename, safeFilename, withPlainSpaces } from "../../files/names.js";
import { nextTurn } from "../../next-turn.js";
import type { SandboxLimits } from "../../sandbox/limits.js";
import { WORKSPACE_ROOT } from "../../sandbox/protocol.js";
import { formatSize } from "../../sizes.js";
import { batches } from "../../store/batches.js";
import type { Database } from "../../store/schema.js";
import type { ThreadRecord } from "../threads/records.js";
import { type Entry, entryOf, readEntries, writeEntries } from "./entries.js";

const PAGE_BYTES = 4096;
const PARAM = "file_ids";

export interface AttachmentPlan {
  /** Where each of the wanted files is, or will be. */
  paths: Map<string, string>;
  /** Those that are not attached yet. */
  added: { file_id: string; path: string }[];
  entries: Entry[];
}

export function cannotFit(reason: string): ThreadboxError {
  return new ThreadboxError("invalid_request", `The attached files cannot fit in /mnt/data: ${reason}.`, {
    param: PARAM,
  });
}

export function findAttachable(files: Files, tenant: string, ids: string[], db?: Database): Promise<FileRecord[]> {
  return files.getAll(tenant, ids, { param: PARAM, db });
}

export function checkFit(entries: Entry[], limits: SandboxLimits): void {
  const bytes = entries.reduce((sum, entry) => sum + Math.ceil(entry.bytes / PAGE_BYTES) * PAGE_BYTES, 0);
  if (bytes > limits.storage) {
    throw cannotFit(`it would hold ${formatSize(bytes)}, and the storage limit is ${formatSize(limits.storage)}`);
  }
  if (entries.length > limits.maxFiles) {
    throw cannotFit(`it would hold ${entries.length} files and links, and the limit is ${limits.maxFiles}`);
  }
}

/** The link that lets a name with a lookalike space open with a plain one. */
export function aliasOf(path: string): Entry | undefined {
  const plain = withPlainSpaces(path);
  const isAtTop = path.lastIndexOf("/") === WORKSPACE_ROOT.length;
  return plain !== path && isAtTop ? entryOf("symlink", plain, { target: path }) : undefined;
}

/** Chooses a free name for each new file, with a link by its id, and refuses what cannot fit. Writes nothing. */
export async function planAttachments(
  db: Database,
  thread: ThreadRecord | undefined,
  wanted: FileRecord[],
  limits: SandboxLimits,
): Promise<AttachmentPlan> {
  const plan: AttachmentPlan = { paths: new Map(), added: [], entries: [] };
  if (thread && wanted.length > 0) {
    const earlier = await db.selectFrom("attachments").selectAll().where("thread_key", "=", thread.key).execute();
    plan.paths = new Map(earlier.map(({ file_id, path }) => [file_id, path]));
  }
  const fresh = wanted.filter(({ id }) => !plan.paths.has(id));
  if (fresh.length === 0) return plan;

  const present = thread ? await readEntries(db, thread.key) : [];
  const taken = new Set(present.map(({ path }) => path));
  const ownPaths = new Map(present.map(({ file_id, path }) => [file_id, path]));
  const isTaken = (name: string): boolean => taken.has(`${WORKSPACE_ROOT}/${name}`);
  const add = (entry: Entry): string => {
    plan.entries.push(entry);
    taken.add(entry.path);
    return entry.path;
  };
  const tried = new Map<string, number>();
  for (const { id, filename, blob, bytes } of fresh) {
    if (plan.added.length % 1000 === 999) await nextTurn();
    const name = freeFilename(safeFilename(filename), isTaken, tried);
    // A file that this thread generated is here already.
    const path = ownPaths.get(id) ?? add(entryOf("file", `${WORKSPACE_ROOT}/${name}`, { file_id: id, blob, bytes }));
    if (!isTaken(id)) add(entryOf("symlink", `${WORKSPACE_ROOT}/${id}`, { target: path }));
    plan.paths.set(id, path);
    plan.added.push({ file_id: id, path });
  }
  // Only now, so that a link takes no file's name.
  for (const { path } of plan.added) {
    const alias = aliasOf(path);
    if (alias && !taken.has(alias.path)) add(alias);
  }
  checkFit([...present, ...plan.entries], limits);
  return plan;
}

/** Call it inside a write. */
export async function recordAttachments(
  db: Database,
  files: Files,
  thread: ThreadRecord,
  { added, entries }: AttachmentPlan,
): Promise<void> {
  // One may have been deleted since the plan was made.
  const ids = added.map(({ file_id }) => file_id);
  await findAttachable(files, thread.tenant, ids, db);
  await writeEntries(db, thread.key, entries);
  for (const batch of batches(added)) {
    const rows = batch.map((attachment) => ({ ...attachment, thread_key: thread.key }));
    await db.insertInto("attachments").values(rows).execute();
  }
}
