import type { Readable } from "node:stream";
import { DeleteObjectCommand, HeadObjectCommand, type S3Client } from "@aws-sdk/client-s3";
import { messageOf, ThreadboxError } from "../../../errors.js";
import type { StagedBlob } from "../blobs.js";
import type { Place } from "../place.js";
import { BucketFault, connect, request, statusOf } from "./client.js";
import { type Address, download } from "./download.js";
import { PART_BYTES, removeParts, upload } from "./upload.js";

const BLOB_URL = /^s3:\/\/([a-z0-9][\w.-]*)(?:\/([^?#\s]*))?$/i;

function unlessAbsent(error: unknown): undefined {
  if (statusOf(error) !== 404) throw error;
}

/** The objects under one prefix of an S3 bucket. Nothing lists them, so others' objects there are never touched. */
export class BucketPlace implements Place {
  readonly description: string;
  readonly graceSeconds = 3600;
  readonly #client: S3Client;
  readonly #name: string;
  readonly #prefix: string[];

  private constructor(client: S3Client, name: string, prefix: string[]) {
    this.#client = client;
    this.#name = name;
    this.#prefix = prefix;
    this.description = `s3://${[name, ...prefix].join("/")}`;
  }

  static async at(url: string): Promise<BucketPlace> {
    const [, name, path = ""] = BLOB_URL.exec(url) ?? [];
    const prefix = path.split("/").filter(Boolean);
    if (!name || prefix.some((part) => /^\.\.?$/.test(part))) {
      const advice = "The server and its keys go in AWS_ENDPOINT_URL, AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.";
      throw new ThreadboxError("setup_failed", `--blob-url takes the form s3://bucket/prefix. ${advice}`);
    }
    return new BucketPlace(await connect(process.env), name, prefix);
  }

  #addressOf(name: string): Address {
    return { Bucket: this.#name, Key: [...this.#prefix, name].join("/") };
  }

  put(name: string, blob: StagedBlob): Promise<void> {
    return upload(this.#client, this.#addressOf(name), blob);
  }

  open(name: string, bytes: number): Promise<Readable | undefined> {
    return download(this.#client, this.#addressOf(name), bytes);
  }

  async has(name: string): Promise<boolean> {
    const head = (): HeadObjectCommand => new HeadObjectCommand(this.#addressOf(name));
    return (await request((options) => this.#client.send(head(), options).catch(unlessAbsent))) !== undefined;
  }

  async remove(name: string, bytes: number): Promise<void> {
    const address = this.#addressOf(name);
    await request((options) => this.#client.send(new DeleteObjectCommand(address), options).catch(unlessAbsent));
    if (bytes > PART_BYTES) await removeParts(this.#client, address);
  }

  diagnose(error: unknown): string {
    return error instanceof BucketFault ? error.detail : messageOf(error);
  }
}
