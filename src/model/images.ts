import { buffer } from "node:stream/consumers";
import { ThreadboxError } from "../errors.js";
import type { Files } from "../files/files.js";
import { imageTypeOf } from "../files/image-type.js";
import { formatSize, MiB } from "../sizes.js";

const MAX_IMAGE_BYTES = 20 * MiB;

/** Refuses a File that no model would take for an image. */
export async function checkImage(files: Files, tenant: string, id: string, param = "content") {
  const file = await files.get(tenant, id, { param });
  let type: string | undefined;
  for await (const chunk of await files.open(file)) {
    type = imageTypeOf(chunk);
    break;
  }
  if (type && file.bytes <= MAX_IMAGE_BYTES) return { file, type };
  const message = `The file ${id} is not a PNG, JPEG, GIF or WebP image of at most ${formatSize(MAX_IMAGE_BYTES)}.`;
  throw new ThreadboxError("invalid_request", message, { param });
}

/** An image File as a data URL. */
export async function readImage(files: Files, tenant: string, id: string, param?: string): Promise<string> {
  const { file, type } = await checkImage(files, tenant, id, param);
  return `data:image/${type};base64,${(await buffer(await files.open(file))).toString("base64")}`;
}
