import { z } from "zod";

const MAX_DEPTH = 8;
const MAX_BRANCHES = 256;
const Value = z.union([z.string().max(512), z.number(), z.boolean()], {
  error: "expected a string of at most 512 characters, a number or a boolean",
});

export const Attributes = z
  .record(z.string().max(64), Value)
  .refine((attributes) => Object.keys(attributes).length <= 16, "there may be at most 16 keys");
export type Attributes = z.infer<typeof Attributes>;

const Comparison = z.strictObject({
  type: z.enum(["eq", "ne", "gt", "gte", "lt", "lte"]),
  key: z.string(),
  value: Value,
});
const Membership = z.strictObject({
  type: z.enum(["in", "nin"]),
  key: z.string(),
  value: z.array(z.union([z.string(), z.number()])).max(10_000),
});

export type Filter =
  z.infer<typeof Comparison> | z.infer<typeof Membership> | { type: "and" | "or"; filters: Filter[] };

/** Unrolled, since a recursive schema would follow a deep filter until the stack ran out. */
function filterOfDepth(depth: number): z.ZodType<Filter> {
  if (depth === 0) {
    return z.discriminatedUnion("type", [Comparison, Membership], `filters may nest at most ${MAX_DEPTH} deep`);
  }
  const filters = z.array(filterOfDepth(depth - 1)).max(MAX_BRANCHES);
  return z.discriminatedUnion("type", [
    Comparison,
    Membership,
    z.strictObject({ type: z.enum(["and", "or"]), filters }),
  ]);
}

export const Filter = filterOfDepth(MAX_DEPTH);

/** Values of different types are unequal and have no order. A missing key passes only `ne` and `nin`. */
export function passes(filter: Filter, attributes: Attributes): boolean {
  if ("filters" in filter) {
    return filter.filters[filter.type === "and" ? "every" : "some"]((branch) => passes(branch, attributes));
  }
  const actual = Object.hasOwn(attributes, filter.key) ? attributes[filter.key] : undefined;
  const { type, value } = filter;
  if (Array.isArray(value)) return value.some((member) => member === actual) === (type === "in");
  if (type === "eq" || type === "ne") return (actual === value) === (type === "eq");
  if (actual === undefined || typeof actual !== typeof value) return false;
  if (actual === value) return type === "gte" || type === "lte";
  return actual > value === (type === "gt" || type === "gte");
}
