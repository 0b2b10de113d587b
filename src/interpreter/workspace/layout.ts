// Puts Files at paths that the caller chooses, where `attach` chooses free names.

import { ThreadboxError } from "../../errors.js";
import type { FileRecord } from "../../files/files.js";
import { safeFilename } from "../../files/names.js";
import { takingTurns } from "../../next-turn.js";
import { isWorkspacePath, WORKSPACE_ROOT } from "../../sandbox/protocol.js";
import { batches } from "../../store/batches.js";
import { type Database, now } from "../../store/schema.js";
import { type Context, limitsFor } from "../context.js";
import type { LiveThread } from "../threads/live-thread.js";
import { reviseThread, type ThreadRecord } from "../threads/records.js";
import { aliasOf, cannotFit, checkFit, findAttachable } from "./attachments.js";
import { type Entry, entryOf, readEntries, removeEntries, writeEntries } from "./entries.js";
import { placeAndRecord } from "./placement.js";

const MAX_NAME_BYTES = 255;

export interface WorkspaceLayout {
  /** By the paths that `workspacePath` gives. Whatever is in the way of one is removed. */
  files: Map<string, Pick<FileRecord, "id" | "blob" | "bytes">>;
  /** Removes every other file too. */
  isComplete?: boolean;
}

/** The path in /mnt/data for a name that may have folders in it. Those that would lead elsewhere are left out. */
export function workspacePath(name: string): string {
  const exact = name.startsWith(`${WORKSPACE_ROOT}/`) ? name : `${WORKSPACE_ROOT}/${name}`;
  const parts = exact.split("/").slice(WORKSPACE_ROOT.split("/").length);
  if (isWorkspacePath(exact) && parts.every((part) => Buffer.byteLength(part) <= MAX_NAME_BYTES)) return exact;
  const kept = parts.filter((part) => !/^\.{0,2}$/.test(part)).map(safeFilename);
  const path = `${WORKSPACE_ROOT}/${kept.join("/")}`;
  if (isWorkspacePath(path)) return path;
  throw new ThreadboxError("invalid_request", "A file's name is empty or too long.", { param: "name" });
}

/** The reverse of `workspacePath`. */
export function nameInWorkspace(path: string): string {
  return path.slice(WORKSPACE_ROOT.length + 1);
}

function parentOf(path: string): string {
  return path.slice(0, path.lastIndexOf("/"));
}

/** The files with the folders above them. A few deep names make very many, so it stops at the limit. */
async function entriesOf(files: WorkspaceLayout["files"], maxFiles: number): Promise<Map<string, Entry>> {
  const giveWay = takingTurns();
  const wanted = new Map<string, Entry>();
  for (const [path, { id, blob, bytes }] of files) {
    if (!wanted.has(path)) wanted.set(path, entryOf("file", path, { file_id: id, blob, bytes }));
    for (let folder = parentOf(path); folder !== WORKSPACE_ROOT; folder = parentOf(folder)) {
      if (wanted.get(folder)?.type === "directory") break;
      wanted.set(folder, entryOf("directory", folder));
    }
    if (wanted.size > maxFiles) throw cannotFit(`it would hold more than the limit of ${maxFiles} files and folders`);
    await giveWay();
  }
  return wanted;
}

/** What goes, a folder after its content, and what comes, a folder before its content. */
function plan(present: Entry[], wanted: Map<string, Entry>, isComplete = false): { removed: Entry[]; added: Entry[] } {
  const known = new Map([[WORKSPACE_ROOT, false]]);
  const givesWayToFile = (folder: string): boolean => {
    const answer = known.get(folder) ?? (wanted.get(folder)?.type === "file" || givesWayToFile(parentOf(folder)));
    known.set(folder, answer);
    return answer;
  };
  const removed = present.filter(({ path, type, blob, file_id, target }) => {
    const rival = wanted.get(path);
    if (rival) return rival.type !== type || rival.blob !== blob || (type === "file" && !file_id);
    if (isComplete && target && aliasOf(target)?.path === path) return !wanted.has(target);
    return (isComplete && (type === "file" || type === "unstored")) || givesWayToFile(parentOf(path));
  });
  const gone = new Set(removed);
  for (const { type, path } of [...wanted.values()]) {
    const alias = type === "file" ? aliasOf(path) : undefined;
    if (alias && !wanted.has(alias.path)) wanted.set(alias.path, alias);
  }
  for (const entry of present) if (!gone.has(entry)) wanted.delete(entry.path);
  return { removed: removed.reverse(), added: [...wanted.values()].sort((a, b) => (a.path < b.path ? -1 : 1)) };
}

async function forget(db: Database, { key }: ThreadRecord, paths: string[]): Promise<void> {
  await removeEntries(db, key, paths);
  for (const batch of batches(paths)) {
    await db.deleteFrom("attachments").where("thread_key", "=", key).where("path", "in", batch).execute();
  }
}

/** Creates the thread if need be. What cannot fit is refused before anything changes. */
export async function applyLayout(
  { store, quota, files, settings }: Context,
  live: LiveThread,
  found: ThreadRecord | undefined,
  layout: WorkspaceLayout,
): Promise<void> {
  const present = found ? await readEntries(store.db, found.key) : [];
  const limits = limitsFor(settings, found);
  const { removed, added } = plan(present, await entriesOf(layout.files, limits.maxFiles), layout.isComplete);
  if (found && removed.length + added.length === 0) return;
  const gone = new Set(removed.map(({ path }) => path));
  checkFit([...present.filter(({ path }) => !gone.has(path)), ...added], limits);

  // Removal is stored on its own, so that the store and the sandbox agree even if placing fails.
  const cleared = await live.revise(async (db) => {
    const thread = await quota.within(db, live.ref.tenant, () => live.findOrCreate(db, found));
    await forget(db, thread, [...gone]);
    return reviseThread(db, thread, { touched_at: now() });
  }, added.length === 0);
  // If this fails the sandbox has ended, and the next one starts from the store.
  if (gone.size > 0) await live.threadSandbox?.sandbox.remove([...gone]).catch(() => {});
  if (added.length === 0) return;

  await placeAndRecord(live.threadSandbox?.sandbox, store.blobs, added, () =>
    live.revise(async (db) => {
      // One may have been deleted meanwhile.
      const ids = added.flatMap(({ file_id }) => file_id ?? []);
      await findAttachable(files, live.ref.tenant, ids, db);
      await quota.within(db, live.ref.tenant, () => writeEntries(db, cleared.key, added));
      return reviseThread(db, cleared, {});
    }),
  );
}
