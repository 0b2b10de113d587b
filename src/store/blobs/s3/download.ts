import { Readable } from "node:stream";
import { GetObjectCommand, NoSuchKey, type S3Client } from "@aws-sdk/client-s3";
import { BucketFault, request, SILENCE_MS } from "./client.js";

/** How many connections in a row may break without having brought a byte. */
const FRUITLESS_TRIES = 3;

export interface Address {
  Bucket: string;
  Key: string;
}

function openFrom(client: S3Client, address: Address, start: number, bytes: number): Promise<Readable | undefined> {
  return request(async (options) => {
    const command = new GetObjectCommand({ ...address, Range: start > 0 ? `bytes=${start}-` : undefined });
    const answer = await client
      .send(command, options)
      .catch((error) => (error instanceof NoSuchKey ? undefined : Promise.reject(error)));
    if (!answer) return undefined;
    // The reader meets any error when it comes to it.
    const body = (answer.Body as Readable).on("error", () => {});
    if (answer.ContentLength === bytes - start) return body;
    body.destroy();
    throw new Error(
      `${address.Key} has ${bytes - start} bytes from ${start} on, and the server offered ${answer.ContentLength}`,
    );
  });
}

/** Only the server's silence counts: the reader may take as long as it likes. */
async function* chunksOf(body: Readable): AsyncGenerator<Buffer> {
  const watch = (): NodeJS.Timeout => setTimeout(() => body.destroy(new Error("The download stalled")), SILENCE_MS);
  let watchdog = watch();
  try {
    for await (const chunk of body) {
      clearTimeout(watchdog);
      yield chunk;
      watchdog = watch();
    }
  } finally {
    clearTimeout(watchdog);
  }
}

/** An object of known size, or undefined if there is none. When a connection breaks, the next goes on from there. */
export async function download(client: S3Client, address: Address, bytes: number): Promise<Readable | undefined> {
  let body = await openFrom(client, address, 0, bytes);
  if (!body) return undefined;
  async function* whole(): AsyncGenerator<Buffer> {
    let received = 0;
    let fruitless = 0;
    while (body) {
      let failure: unknown = new Error("The download ended early");
      try {
        for await (const chunk of chunksOf(body)) {
          received += chunk.length;
          fruitless = 0;
          yield chunk;
        }
      } catch (error) {
        failure = error;
      }
      if (received === bytes || stream.destroyed) return;
      if (++fruitless > FRUITLESS_TRIES) throw new BucketFault(failure);
      body = await openFrom(client, address, received, bytes);
    }
    throw new BucketFault(new Error(`${address.Key} was removed while it was being read`));
  }
  const stream: Readable = Readable.from(whole(), { objectMode: false }).on("close", () => body?.destroy());
  return stream;
}
