import type { Readable } from "node:stream";
import type { StagedBlob } from "./blobs.js";

/** Somewhere to keep objects: a bucket, or a folder. An object is written once, and its name is never used again. */
export interface Place {
  /** For messages. */
  readonly description: string;
  /** How long an object outlives its last reference, for the sake of reads under way and of backups. */
  readonly graceSeconds: number;
  put(name: string, blob: StagedBlob): Promise<void>;
  /** Undefined if there is no such object. The stream gives all of its `bytes`, or fails. */
  open(name: string, bytes: number): Promise<Readable | undefined>;
  has(name: string): Promise<boolean>;
  /** Removes the object, or what there is of it. */
  remove(name: string, bytes: number): Promise<void>;
  /** What an operator needs to know of an error from one of these. */
  diagnose(error: unknown): string;
}
