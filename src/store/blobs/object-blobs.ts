import { rm } from "node:fs/promises";
import type { Readable } from "node:stream";
import { now } from "../schema.js";
import { type BlobHost, BlobOutage, Blobs, type Change, MissingBlob, type StagedBlob } from "./blobs.js";
import {
  abandon,
  announce,
  type BlobObject,
  doomDue,
  findObjects,
  forget,
  hold,
  objectFor,
  scheduleReleased,
} from "./ledger.js";
import type { Place } from "./place.js";

const TRANSFERS_AT_ONCE = 8;
const TIDY_MS = 3000;

class Collected extends BlobOutage {}

/** After a failure it starts no more, and rejects once those under way have ended. */
async function inParallel<T>(items: T[], work: (item: T) => Promise<void>): Promise<void> {
  const waiting = items.values();
  const failures: unknown[] = [];
  const takeTurns = async (): Promise<void> => {
    for (const item of waiting) if (failures.length === 0) await work(item).catch((error) => failures.push(error));
  };
  await Promise.all(Array.from({ length: TRANSFERS_AT_ONCE }, takeTurns));
  if (failures.length > 0) throw failures[0];
}

/** Blobs as objects in a `Place`, which is never written to under a lock. ledger.ts tells why that is safe. */
export class ObjectBlobs extends Blobs {
  readonly #place: Place;
  readonly #marker: string;

  constructor(host: BlobHost, place: Place, marker: string) {
    super(host);
    this.#place = place;
    this.#marker = marker;
  }

  async keep<T>(blobs: StagedBlob[], change: Change<T>, transact: (change: Change<T>) => Promise<T>): Promise<T> {
    const distinct = new Map(blobs.map((blob) => [blob.hash, blob]));
    const attempt = async (reused: Map<string, BlobObject>): Promise<T> => {
      const uploads = [...distinct.values()].flatMap((blob) =>
        reused.has(blob.hash) ? [] : { blob, object: objectFor(blob) },
      );
      const objects = uploads.map(({ object }) => object);
      await announce(this.host, objects);
      let isUploaded = false;
      try {
        await inParallel(uploads, ({ blob, object }) => this.#place.put(object.name, blob));
        isUploaded = true;
        return await transact(async (db) => {
          if (!(await hold(this.host, db, [...reused.values()], objects)))
            throw new Collected(new Error("An object was collected before its write was committed."));
          return change(db);
        });
      } catch (error) {
        // What is left now, such as an upload that may still arrive, falls due later.
        if (isUploaded) await this.#abandon(objects).catch(() => {});
        throw error;
      }
    };
    try {
      return await attempt(await this.#findIntact([...distinct.keys()]));
    } catch (error) {
      if (!(error instanceof Collected)) throw error;
      return await attempt(new Map());
    } finally {
      await Promise.all(blobs.map((blob) => this.discard(blob)));
    }
  }

  /** Asks the place too, so that storing the same bytes again mends an object that was lost. */
  async #findIntact(hashes: string[]): Promise<Map<string, BlobObject>> {
    const intact = new Map<string, BlobObject>();
    await inParallel(await findObjects(this.host, hashes), async (object) => {
      if (await this.#place.has(object.name)) intact.set(object.blob, object);
    });
    return intact;
  }

  async #abandon(objects: BlobObject[]): Promise<void> {
    await this.#remove(await abandon(this.host, objects));
  }

  async #remove(doomed: BlobObject[]): Promise<void> {
    if (doomed.length === 0) return;
    // A power cut must not bring back a row whose bytes have gone.
    await this.host.flush();
    await inParallel(doomed, ({ name, bytes }) => this.#place.remove(name, bytes));
    await forget(this.host, doomed);
  }

  async sizeOf(hash: string): Promise<number> {
    return (await findObjects(this.host, [hash]))[0]?.bytes ?? 0;
  }

  async open(hash: string): Promise<Readable> {
    for (const { name, bytes } of await findObjects(this.host, [hash])) {
      const stream = await this.#place.open(name, bytes);
      if (stream) return stream;
    }
    // A volume that is not mounted, or a server that has not loaded its index yet, lacks everything.
    if (!(await this.#place.has(this.#marker)))
      throw new BlobOutage(new Error(`${this.#marker} is not in ${this.#place.description}.`));
    throw new MissingBlob(hash);
  }

  async collect(): Promise<void> {
    // With a grace period nothing could go yet, so a request need not wait.
    if (this.#place.graceSeconds === 0) await this.tidy([]);
  }

  async tidy(abandoned: string[]): Promise<void> {
    await Promise.all(abandoned.map((path) => rm(path, { recursive: true, force: true })));
    await scheduleReleased(this.host, now() + this.#place.graceSeconds);
    // After a large deletion, the other chores must not wait for all of it.
    const until = this.#place.graceSeconds > 0 ? performance.now() + TIDY_MS : Number.POSITIVE_INFINITY;
    while (performance.now() < until) {
      const doomed = await doomDue(this.host);
      if (!doomed) return;
      await this.#remove(doomed);
    }
  }
}
