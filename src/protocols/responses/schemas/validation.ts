import { z } from "@hono/zod-openapi";
import { ThreadboxError } from "../../../errors.js";
import { invalidInput } from "../../../http/errors.js";
import { jsonRequest } from "../../../http/router.js";
import { nextTurn } from "../../../next-turn.js";
import { Items, MAX_ITEMS } from "./input.js";

const ITEMS_AT_A_TIME = 500;
const FIRST_FAULT_ONLY = { abortEarly: true } as z.core.ParseContext<z.core.$ZodIssue>;

type ListField = "input" | "items";

export function checked<Schema extends z.ZodType>(schema: Schema, value: unknown): z.output<Schema> {
  const { data, error } = z.safeParse(schema, value, FIRST_FAULT_ONLY);
  if (error) throw invalidInput(error);
  return data;
}

/** As `checked`, but other requests get their turn during a long list of items in `field`. */
export async function checkedInTurns<Schema extends z.ZodType<object>>(
  schema: Schema,
  field: ListField,
  body: unknown,
): Promise<z.output<Schema>> {
  const list: unknown = Object(body)[field];
  if (!Array.isArray(list) || list.length <= ITEMS_AT_A_TIME) return checked(schema, body);
  if (list.length > MAX_ITEMS) {
    throw new ThreadboxError("invalid_request", `'${field}' may have at most ${MAX_ITEMS} items.`, { param: field });
  }
  const rest = checked(schema, { ...Object(body), [field]: [] });
  const items: z.output<typeof Items> = [];
  for (let start = 0; start < list.length; start += ITEMS_AT_A_TIME) {
    const { data, error } = z.safeParse(Items, list.slice(start, start + ITEMS_AT_A_TIME), FIRST_FAULT_ONLY);
    if (error) {
      for (const { path } of error.issues) path.splice(0, 1, field, start + Number(path[0]));
      throw invalidInput(error);
    }
    items.push(...data);
    await nextTurn();
  }
  return { ...rest, [field]: items };
}

/** A route's body that has items in `field`. */
export function itemsRequest<Schema extends z.ZodType<object>>(schema: Schema, field: ListField) {
  const request = jsonRequest(schema);
  const value = async (body: unknown) => ({ success: true, data: await checkedInTurns(schema, field, body) });
  Object.defineProperty(schema, "safeParseAsync", { value });
  return request;
}
