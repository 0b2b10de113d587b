// What a client carries for us as `encrypted_content`. It is only encoded: it holds nothing that the client may not
// know, and is checked like any other input when it comes back.
import type { z } from "zod";
import { checkValueCount } from "../../http/json-size.js";

const PREFIX = "tbx1.";
const MAX_VALUES = 20_000;

export function pack(value: object): string {
  return PREFIX + Buffer.from(JSON.stringify(value)).toString("base64url");
}

/** Undefined for what another service made. */
export function unpack<Schema extends z.ZodType>(schema: Schema, text: string): z.output<Schema> | undefined {
  if (!text.startsWith(PREFIX)) return undefined;
  try {
    const json = Buffer.from(text.slice(PREFIX.length), "base64url").toString();
    checkValueCount(json, MAX_VALUES);
    return schema.parse(JSON.parse(json));
  } catch {
    return undefined;
  }
}
