import { z } from "zod";
import { ModelFault } from "./fault.js";

/** Servers write an absent field as null, or leave it out. */
export function maybe<Schema extends z.ZodType>(schema: Schema) {
  return schema.nullish().transform((value) => value ?? undefined);
}

export const text = maybe(z.string());
export const tokens = z.int().nonnegative();
/** A count that is only of interest, so that an odd one is no fault. */
export const detail = maybe(z.record(z.string(), tokens.optional().catch(undefined))).catch(undefined);

export function parseEvent<Schema extends z.ZodType>(schema: Schema, event: unknown, what: string): z.output<Schema> {
  const { data, error } = schema.safeParse(event);
  if (!error) return data;
  const problem = z.prettifyError(error).replace(/\s+/g, " ").slice(0, 200);
  throw new ModelFault(`The model sent a chunk that is no ${what}: ${problem}`, { isPassing: true });
}
