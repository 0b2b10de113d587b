import { customAlphabet } from "nanoid";

const randomPart = customAlphabet("0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz", 24);

/** An id in OpenAI's style, such as `newId("step_")`. */
export function newId(prefix = "", length?: number): string {
  return prefix + randomPart(length);
}
