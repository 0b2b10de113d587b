import { z } from "@hono/zod-openapi";
import type { Page } from "../store/paging.js";

export function pageQuery({ limit = 20, max = 100 } = {}) {
  const cursor = z.string().optional();
  return z.object({
    limit: z.coerce.number().int().min(1).max(max).default(limit),
    order: z.enum(["asc", "desc"]).default("desc"),
    after: cursor.describe("The id after which the page begins."),
    before: cursor.describe("The id before which the page ends."),
  });
}

export function listOf<Item extends z.ZodType>(item: Item) {
  return z.object({
    object: z.literal("list"),
    data: z.array(item),
    first_id: z.string().nullable(),
    last_id: z.string().nullable(),
    has_more: z.boolean(),
  });
}

export function renderList<Row, Item extends { id: string }>(
  { items, hasMore }: Page<Row>,
  render: (row: Row) => Item,
) {
  const data = items.map(render);
  const [first_id, last_id] = [data[0]?.id ?? null, data.at(-1)?.id ?? null];
  return { object: "list" as const, data, first_id, last_id, has_more: hasMore };
}
