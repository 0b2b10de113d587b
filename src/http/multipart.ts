import { Readable } from "node:stream";
import busboy from "busboy";
import type { Context } from "hono";
import { explain, messageOf, ThreadboxError } from "../errors.js";
import type { Files } from "../files/files.js";
import { KiB } from "../sizes.js";
import type { StagedBlob } from "../store/blobs/blobs.js";
import type { Env } from "./router.js";

const FIELD_BYTES = 16 * KiB;
const MAX_FIELDS = 32;
/** What a form may hold besides its files. */
const OVERHEAD_BYTES = (MAX_FIELDS + 4) * FIELD_BYTES;

export interface Upload {
  field: string;
  /** As the client sent it. `Files.commit` makes it safe. */
  filename: string;
  blob: StagedBlob;
}

export interface Form {
  fields: Record<string, string>;
  uploads: Upload[];
}

function unreadable(cause: unknown): ThreadboxError {
  const message = `The upload is not complete multipart/form-data: ${messageOf(cause)}.`;
  return new ThreadboxError("invalid_request", message, { cause });
}

function openParser(c: Context<Env>, maxFiles: number): busboy.Busboy {
  try {
    const limits = { files: maxFiles, fields: MAX_FIELDS, parts: maxFiles + MAX_FIELDS + 2, fieldSize: FIELD_BYTES };
    const headers = { "content-type": c.req.header("content-type") };
    return busboy({ headers, limits, defParamCharset: "utf8", preservePath: true });
  } catch (cause) {
    throw unreadable(cause);
  }
}

/**
 * Streams a form's files to disk and hands the form to `use`, which commits those that it wants.
 * The rest are removed, as is everything when the upload fails.
 */
export async function withForm<T>(
  c: Context<Env>,
  { files, maxFiles = 1 }: { files: Files; maxFiles?: number },
  use: (form: Form) => Promise<T>,
): Promise<T> {
  const maxBytes = maxFiles * files.maxUpload + OVERHEAD_BYTES;
  if (Number(c.req.header("content-length")) > maxBytes) throw files.tooLarge();
  const parser = openParser(c, maxFiles);
  // Each file is held to the quota, but many of them together must be too.
  const room = (await files.quota.roomFor(c.var.tenant)) + OVERHEAD_BYTES;
  const source = c.env?.incoming ?? Readable.from(c.req.raw.body ?? [], { objectMode: false });
  const fields = new Map<string, string>();
  const staging: Promise<Upload>[] = [];
  try {
    await new Promise<void>((resolve, reject) => {
      let received = 0;
      parser.on("field", (name, value) => fields.set(name, value));
      parser.on("file", (field, stream, { filename = "" }) => {
        stream.on("error", () => {});
        // Browsers and fetch escape these three in a file's name.
        const given = filename.replace(/%(22|0A|0D)/g, (escaped) => decodeURIComponent(escaped));
        const upload = files.stage(c.var.tenant, stream).then((blob) => ({ field, filename: given, blob }));
        upload.catch((error) => reject(explain(error) ?? error));
        staging.push(upload);
      });
      parser.on("filesLimit", () => reject(new ThreadboxError("invalid_request", `Send at most ${maxFiles} file(s).`)));
      for (const limit of ["fieldsLimit", "partsLimit"] as const) {
        parser.on(limit, () => reject(new ThreadboxError("invalid_request", `Send at most ${MAX_FIELDS} fields.`)));
      }
      parser.on("error", (cause) => reject(unreadable(cause))).on("finish", resolve);
      source.on("error", (cause) => reject(unreadable(cause))).pipe(parser);
      source.on("data", (chunk: Buffer) => {
        received += chunk.length;
        if (received > maxBytes) reject(files.tooLarge());
        else if (received > room) reject(files.quota.exceeded("file"));
      });
    });
    return await use({ fields: Object.fromEntries(fields), uploads: await Promise.all(staging) });
  } finally {
    // The request itself stays open, or the client would never see the error.
    source.unpipe(parser);
    parser.destroy();
    for (const upload of await Promise.allSettled(staging)) {
      if (upload.status === "fulfilled") await files.discard(upload.value.blob);
    }
  }
}
