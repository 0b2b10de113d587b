import { z } from "@hono/zod-openapi";
import { messageOf, ThreadboxError } from "../../../errors.js";
import { checkValueCount } from "../../../http/json-size.js";
import { nextTurn } from "../../../next-turn.js";

export const Envelope = z.looseObject({
  type: z.literal("response.create", "only 'response.create' is served"),
  stream_id: z.string().max(256).optional(),
  generate: z.boolean().optional(),
  background: z.literal(false, "a connection's responses end with it; use HTTP").nullish(),
});
/** Read first, so that an error in the rest goes to its lane and forgets the response that it continues. */
export const Addressing = z.object({
  stream_id: z.string().max(256).optional(),
  previous_response_id: z.string().nullish(),
});

/** With the bounds of an HTTP body, and a turn for other requests between the stages. */
export async function parseMessage(data: Buffer): Promise<unknown> {
  await nextTurn();
  const text = data.toString();
  await nextTurn();
  checkValueCount(text);
  await nextTurn();
  try {
    return JSON.parse(text);
  } catch (cause) {
    throw new ThreadboxError("invalid_request", `The message is not valid JSON: ${messageOf(cause)}`);
  }
}
