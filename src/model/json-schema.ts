import { z } from "zod";

const MAX_DEPTH = 100;

function isWithin(value: unknown, depth: number): boolean {
  if (typeof value !== "object" || value === null) return true;
  return depth > 0 && Object.values(value).every((inner) => isWithin(inner, depth - 1));
}

/** A client's schema, which only the model's server reads. `JSON.stringify` runs out of stack on a very deep one. */
export const JsonSchema = z
  .record(z.string(), z.unknown())
  .refine((schema) => isWithin(schema, MAX_DEPTH), `it may nest at most ${MAX_DEPTH} deep`);
