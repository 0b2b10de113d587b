import { copyFile, link, mkdir, open, rm, stat } from "node:fs/promises";
import { dirname, join } from "node:path";
import type { Readable } from "node:stream";
import { messageOf, systemCodeOf } from "../../errors.js";
import { BlobOutage, READ_BYTES, type StagedBlob } from "./blobs.js";
import type { Place } from "./place.js";
import { retrying } from "./retry.js";

async function flush(path: string, flags: string): Promise<void> {
  const file = await open(path, flags);
  await file.sync().finally(() => file.close());
}

export async function flushFolder(path: string): Promise<void> {
  if (process.platform !== "win32") await flush(path, "r");
}

function unlessAbsent(error: unknown): undefined {
  if (systemCodeOf(error) !== "ENOENT") throw error;
}

/** Undefined if there is no such file. */
export async function openFile(path: string): Promise<Readable | undefined> {
  const file = await retrying(
    () => open(path).catch(unlessAbsent),
    () => true,
  ).catch((cause) => Promise.reject(new BlobOutage(cause)));
  return file?.createReadStream({ highWaterMark: READ_BYTES });
}

/** A folder that all the processes on one database share. */
export class FolderPlace implements Place {
  readonly description: string;
  /** An open file can be read to its end after it is removed. */
  readonly graceSeconds = 0;
  readonly #root: string;

  constructor(root: string) {
    this.#root = root;
    this.description = `the folder ${root}`;
  }

  #pathOf(name: string): string {
    return join(this.#root, name.slice(0, 2), name);
  }

  async put(name: string, blob: StagedBlob): Promise<void> {
    const path = this.#pathOf(name);
    const isNewFolder = (await mkdir(dirname(path), { recursive: true })) !== undefined;
    // Some network file systems have no hard links.
    await link(blob.path, path).catch(() => copyFile(blob.path, path).then(() => flush(path, "r+")));
    await Promise.all([flushFolder(dirname(path)), isNewFolder && flushFolder(this.#root)]);
  }

  open(name: string): Promise<Readable | undefined> {
    return openFile(this.#pathOf(name));
  }

  async has(name: string): Promise<boolean> {
    return (await stat(this.#pathOf(name)).catch(unlessAbsent)) !== undefined;
  }

  remove(name: string): Promise<void> {
    return rm(this.#pathOf(name), { force: true });
  }

  diagnose(error: unknown): string {
    return messageOf(error);
  }
}
