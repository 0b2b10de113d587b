import { existsSync, mkdirSync, readdirSync, renameSync, rmSync } from "node:fs";
import { rm, stat } from "node:fs/promises";
import { dirname, join } from "node:path";
import type { Readable } from "node:stream";
import { setImmediate as breathe } from "node:timers/promises";
import { newId } from "../ids.js";
import { BLOBS_AT_A_TIME, Blobs, type Change, MissingBlob, referencedAmong, type StagedBlob } from "./blobs.js";
import { flushFolder, openFile } from "./folder-place.js";

/** Files beside a database with one writer. They come and go under its lock, so none goes as it gains a reference. */
export class FolderBlobs extends Blobs {
  #pathOf(hash: string): string {
    return join(this.host.folder, hash.slice(0, 2), hash);
  }

  async keep<T>(blobs: StagedBlob[], change: Change<T>, transact: (change: Change<T>) => Promise<T>): Promise<T> {
    try {
      return await transact(async (db) => {
        const result = await change(db);
        await Promise.all([...new Set(blobs.flatMap((blob) => this.#moveIn(blob)))].map(flushFolder));
        return result;
      });
    } catch (error) {
      await this.#removeUnreferenced(blobs.map(({ hash }) => hash)).catch(() => {});
      throw error;
    } finally {
      await Promise.all(blobs.map((blob) => this.discard(blob)));
    }
  }

  /** Returns the folders that must be flushed for the move to last. */
  #moveIn(staged: StagedBlob): string[] {
    const path = this.#pathOf(staged.hash);
    if (existsSync(path)) return [];
    const isNewFolder = mkdirSync(dirname(path), { recursive: true }) !== undefined;
    renameSync(staged.path, path);
    return isNewFolder ? [dirname(path), this.host.folder] : [dirname(path)];
  }

  /** Takes a blob out of sight at once. Freeing a large file's space is slow, so the caller does that later. */
  #withdraw(hash: string): string | undefined {
    if (!existsSync(this.#pathOf(hash))) return undefined;
    const path = join(this.host.staging, newId());
    try {
      renameSync(this.#pathOf(hash), path);
      return path;
    } catch {
      // On a full disk even a new name may not fit.
      rmSync(this.#pathOf(hash), { force: true });
      return undefined;
    }
  }

  async sizeOf(hash: string): Promise<number> {
    return (await stat(this.#pathOf(hash)).catch(() => undefined))?.size ?? 0;
  }

  async open(hash: string): Promise<Readable> {
    const stream = await openFile(this.#pathOf(hash));
    if (!stream) throw new MissingBlob(hash);
    return stream;
  }

  async collect(): Promise<void> {
    for (;;) {
      const rows = await this.host.db.selectFrom("released_blobs").select("blob").limit(BLOBS_AT_A_TIME).execute();
      if (rows.length === 0) return;
      // The deletion must be on disk before the bytes go.
      await this.host.flush();
      await this.#removeUnreferenced(
        rows.map(({ blob }) => blob),
        true,
      );
    }
  }

  async #removeUnreferenced(hashes: string[], wereReleased = false): Promise<void> {
    for (let start = 0; start < hashes.length; start += BLOBS_AT_A_TIME) {
      const batch = hashes.slice(start, start + BLOBS_AT_A_TIME);
      const withdrawn: (string | undefined)[] = [];
      try {
        await this.host.db.transaction().execute(async (db) => {
          const kept = await referencedAmong(db, batch);
          withdrawn.push(...batch.filter((hash) => !kept.has(hash)).map((hash) => this.#withdraw(hash)));
          if (wereReleased) await db.deleteFrom("released_blobs").where("blob", "in", batch).execute();
        });
      } finally {
        await Promise.all(withdrawn.map((path) => path && rm(path, { force: true })));
      }
      await breathe();
    }
  }

  async tidy(abandoned: string[]): Promise<void> {
    const { folder } = this.host;
    // A process may have died between moving a blob into place and committing the row.
    for (const name of abandoned.length > 0 ? readdirSync(folder) : []) {
      if (/^[0-9a-f]{2}$/.test(name)) await this.#removeUnreferenced(readdirSync(join(folder, name)));
    }
    await Promise.all(abandoned.map((path) => rm(path, { recursive: true, force: true })));
    await this.collect();
  }
}
