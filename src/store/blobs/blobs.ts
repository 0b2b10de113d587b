import { createHash } from "node:crypto";
import { createReadStream, existsSync, mkdirSync, readdirSync, renameSync, rmSync } from "node:fs";
import { open, rm, stat } from "node:fs/promises";
import { dirname, join } from "node:path";
import type { Readable } from "node:stream";
import { KiB, MiB } from "../../sizes.js";
import { newId } from "../ids.js";

/** One long flush at the end of a large file would hold up every other write to the disk. */
const FLUSH_EVERY_BYTES = 8 * MiB;
const READ_BYTES = 256 * KiB;

/** Bytes that are safely on disk, and that nothing refers to yet. */
export interface StagedBlob {
  hash: string;
  bytes: number;
  path: string;
}

/** Files named by the SHA-256 of their content. `Store` decides when one is kept or removed. */
export class Blobs {
  readonly #root: string;
  readonly #staging: string;

  constructor(root: string, staging: string) {
    this.#root = root;
    this.#staging = staging;
  }

  #pathOf(hash: string): string {
    return join(this.#root, hash.slice(0, 2), hash);
  }

  /** Streams `source` to disk. If it fails, nothing is left behind. */
  async stage(source: AsyncIterable<Uint8Array> | Iterable<Uint8Array>): Promise<StagedBlob> {
    const path = join(this.#staging, newId());
    const hash = createHash("sha256");
    const file = await open(path, "wx", 0o600);
    let bytes = 0;
    let flushed = 0;
    try {
      for await (const chunk of source) {
        hash.update(chunk);
        await file.appendFile(chunk);
        bytes += chunk.length;
        if (bytes - flushed < FLUSH_EVERY_BYTES) continue;
        await file.datasync();
        flushed = bytes;
      }
      await file.datasync();
      return { hash: hash.digest("hex"), bytes, path };
    } catch (error) {
      await rm(path, { force: true });
      throw error;
    } finally {
      await file.close();
    }
  }

  /** Does nothing to a blob that has been kept. */
  async discard(staged: StagedBlob): Promise<void> {
    await rm(staged.path, { force: true });
  }

  /** Moves a staged blob into place. Returns the folders that must be flushed for that to last. */
  keep(staged: StagedBlob): string[] {
    const path = this.#pathOf(staged.hash);
    if (existsSync(path)) return [];
    const isNewFolder = mkdirSync(dirname(path), { recursive: true }) !== undefined;
    renameSync(staged.path, path);
    return isNewFolder ? [dirname(path), this.#root] : [dirname(path)];
  }

  /** Takes a blob out of sight at once. Freeing a large file's space is slow, so the caller does that later. */
  withdraw(hash: string): string | undefined {
    if (!existsSync(this.#pathOf(hash))) return undefined;
    const path = join(this.#staging, newId());
    try {
      renameSync(this.#pathOf(hash), path);
      return path;
    } catch {
      // On a full disk even a new name may not fit.
      rmSync(this.#pathOf(hash), { force: true });
      return undefined;
    }
  }

  /** Zero for one that has gone. */
  async sizeOf(hash: string): Promise<number> {
    return (await stat(this.#pathOf(hash)).catch(() => undefined))?.size ?? 0;
  }

  /** Opens the blob when it is first read. */
  async *read(hash: string): AsyncGenerator<Buffer> {
    yield* createReadStream(this.#pathOf(hash), { highWaterMark: READ_BYTES });
  }

  /** Opens the blob now, so that it can be read to its end even if it is removed meanwhile. */
  async open(hash: string): Promise<Readable> {
    return (await open(this.#pathOf(hash))).createReadStream({ highWaterMark: READ_BYTES });
  }

  /** Every blob's hash, a folder at a time. */
  *list(): Generator<string[]> {
    for (const name of readdirSync(this.#root))
      if (/^[0-9a-f]{2}$/.test(name)) yield readdirSync(join(this.#root, name));
  }
}
