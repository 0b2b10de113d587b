// Between the user's own disk and a thread.
import { createReadStream, createWriteStream, existsSync } from "node:fs";
import { access, constants, lstat, mkdir, rm, stat } from "node:fs/promises";
import { basename, join } from "node:path";
import { pipeline } from "node:stream/promises";
import { messageOf, ThreadboxError } from "../errors.js";
import type { FileRecord, Files } from "../files/files.js";
import { freeFilename } from "../files/names.js";
import { type FinishedStep, imagesOf, type ThreadRef } from "../interpreter/cells/step.js";
import { findThread } from "../interpreter/threads/records.js";
import { readEntries } from "../interpreter/workspace/entries.js";
import { WORKSPACE_ROOT } from "../sandbox/protocol.js";
import type { Core } from "../service/core.js";
import { formatSize } from "../sizes.js";

export async function checkLocalFile(path: string, maxBytes: number): Promise<void> {
  try {
    await access(path, constants.R_OK);
    const status = await stat(path);
    if (status.isDirectory()) throw new Error("it is a folder; give each file, or a zip of them");
    if (status.size > maxBytes) throw new Error(`it is larger than ${formatSize(maxBytes)} (--max-upload)`);
  } catch (cause) {
    throw new ThreadboxError("invalid_request", `${path} cannot be attached: ${messageOf(cause)}`, { cause });
  }
}

export function uploadLocalFile(
  { files }: Pick<Core, "files">,
  tenant: string,
  path: string,
  filename = basename(path),
): Promise<FileRecord> {
  return files.create(tenant, createReadStream(path), { filename, purpose: "assistants" });
}

/** Attaches uploads. One that an earlier run brought under the same name gives way, so a script reads today's data. */
export async function replaceAttachments(core: Core, ref: ThreadRef, uploads: FileRecord[]): Promise<void> {
  if (uploads.length === 0) return;
  const thread = await findThread(core.store.db, ref);
  const entries = thread ? await readEntries(core.store.db, thread.key) : [];
  const present = new Map(entries.filter(({ type }) => type === "file").map(({ path, blob }) => [path, blob]));
  const fresh: string[] = [];
  for (const { id, filename, blob } of uploads) {
    const path = `${WORKSPACE_ROOT}/${filename}`;
    if (present.has(path) && present.get(path) !== blob) await core.interpreter.removeFile(ref, path);
    if (present.get(path) !== blob) fresh.push(id);
    present.delete(path);
  }
  await core.interpreter.attach(ref, fresh);
}

/** The sandbox chose these names, so nothing is written through a link, and Windows' separators are not honoured. */
async function prepareTarget(folder: string, parts: string[]): Promise<string> {
  await mkdir(folder, { recursive: true });
  let path = folder;
  for (const part of parts) {
    if (path !== folder) {
      await mkdir(path, { recursive: true });
      if ((await lstat(path)).isSymbolicLink()) throw new Error(`${path} is a link`);
    }
    path = join(path, process.platform === "win32" ? part.replace(/[\\:]/g, "_") : part);
  }
  await rm(path, { force: true });
  return path;
}

/** Saves a File as `name`, which may have folders in it, in place of any file of that name. Returns where. */
export async function saveFile(files: Files, file: FileRecord, folder: string, name: string): Promise<string> {
  try {
    const path = await prepareTarget(folder, name.split("/"));
    await pipeline(await files.open(file), createWriteStream(path, { flags: "wx" }));
    return path.replace(/\p{Control}/gu, "?");
  } catch (cause) {
    const message = `${JSON.stringify(name)} cannot be saved in ${folder}: ${messageOf(cause)}`;
    throw new ThreadboxError("invalid_request", message, { cause });
  }
}

/** Saves a step's files under their own paths, and its images under names that are free. Returns where. */
export async function saveResults({ files }: Core, tenant: string, step: FinishedStep, folder: string) {
  const saved: string[] = [];
  const save = async (file: FileRecord, name: string): Promise<void> => {
    saved.push(await saveFile(files, file, folder, name));
  };
  for (const { id, path } of step.execution.files) {
    await save(await files.get(tenant, id), path.slice(WORKSPACE_ROOT.length + 1));
  }
  for (const id of imagesOf(step.outputs)) {
    const image = await files.get(tenant, id);
    await save(
      image,
      freeFilename(image.filename, (name) => existsSync(join(folder, name))),
    );
  }
  return saved;
}
