import { createHash } from "node:crypto";
import { createReadStream } from "node:fs";
import { Readable } from "node:stream";
import {
  AbortMultipartUploadCommand,
  CompleteMultipartUploadCommand,
  CreateMultipartUploadCommand,
  ListMultipartUploadsCommand,
  PutObjectCommand,
  type S3Client,
  UploadPartCommand,
} from "@aws-sdk/client-s3";
import { MiB } from "../../../sizes.js";
import { READ_BYTES, type StagedBlob } from "../blobs.js";
import { request } from "./client.js";
import type { Address } from "./download.js";

/** A larger blob goes in parts, so that a broken connection costs only one. S3 takes 10,000 parts. */
export const PART_BYTES = 64 * MiB;
const MAX_PARTS = 10_000;
/** Some servers copy the parts together before they answer. */
const COMPLETION_MS = 300_000;

interface Span {
  path: string;
  start: number;
  bytes: number;
}

async function* readSpan({ path, start, bytes }: Span, progress?: () => void): AsyncGenerator<Buffer> {
  if (bytes === 0) return;
  for await (const chunk of createReadStream(path, { start, end: start + bytes - 1, highWaterMark: READ_BYTES })) {
    progress?.();
    yield chunk;
  }
}

/** With it the server refuses bytes that changed on the way. Of S3's checksums, it is the one that all servers check. */
async function md5Of(span: Span): Promise<string> {
  const hash = createHash("md5");
  for await (const chunk of readSpan(span)) hash.update(chunk);
  return hash.digest("base64");
}

/** Sends bytes as a whole object, or as a part of one. Returns their ETag. */
async function send(
  client: S3Client,
  address: Address,
  span: Span,
  part?: { UploadId: string | undefined; PartNumber: number },
): Promise<string | undefined> {
  const ContentMD5 = await md5Of(span);
  return request(async (options, progress) => {
    const Body = Readable.from(readSpan(span, progress), { objectMode: false });
    const input = { ...address, Body, ContentLength: span.bytes, ContentMD5 };
    const sending = part
      ? client.send(new UploadPartCommand({ ...input, ...part }), options)
      : client.send(new PutObjectCommand(input), options);
    const unreadable = new Promise<never>((_, reject) => Body.on("error", reject));
    return (await Promise.race([sending, unreadable]).finally(() => Body.destroy())).ETag;
  });
}

export async function upload(client: S3Client, address: Address, { path, bytes }: StagedBlob): Promise<void> {
  if (bytes <= PART_BYTES) return void (await send(client, address, { path, start: 0, bytes }));
  const { UploadId } = await request((options) => client.send(new CreateMultipartUploadCommand(address), options));
  const partBytes = Math.max(PART_BYTES, Math.ceil(bytes / MAX_PARTS));
  const Parts: { PartNumber: number; ETag: string | undefined }[] = [];
  for (let start = 0; start < bytes; start += partBytes) {
    const span = { path, start, bytes: Math.min(partBytes, bytes - start) };
    const PartNumber = Parts.length + 1;
    Parts.push({
      PartNumber,
      ETag: await send(client, address, span, { UploadId, PartNumber }),
    });
  }
  const completion = { ...address, UploadId, MultipartUpload: { Parts } };
  await request((options) => client.send(new CompleteMultipartUploadCommand(completion), options), COMPLETION_MS);
}

/** The parts of an upload that was never completed take room, though no listing of objects shows them. */
export async function removeParts(client: S3Client, { Bucket, Key }: Address): Promise<void> {
  const { Uploads = [] } = await request((options) =>
    client.send(new ListMultipartUploadsCommand({ Bucket, Prefix: Key }), options),
  );
  for (const { UploadId } of Uploads) {
    await request((options) => client.send(new AbortMultipartUploadCommand({ Bucket, Key, UploadId }), options));
  }
}
