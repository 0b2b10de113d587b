import { type SelectQueryBuilder, sql } from "kysely";
import { ThreadboxError } from "../errors.js";

export interface PageRequest {
  limit: number;
  order: "asc" | "desc";
  after?: string;
  before?: string;
}

export interface Page<T> {
  items: T[];
  hasMore: boolean;
}

/** One page of `query`, as OpenAI's lists are paged. `table` needs a unique `id`, and a number that gives the order. */
export async function readPage<DB, Table extends keyof DB, Row>(
  query: SelectQueryBuilder<DB, Table, Row>,
  table: Table & string,
  { limit, order, after, before }: PageRequest,
  orderColumn = "seq",
): Promise<Page<Row>> {
  const seq = sql.ref<number>(`${table}.${orderColumn}`);
  let bounded = query;
  for (const [param, id] of Object.entries({ after, before })) {
    if (id === undefined) continue;
    const cursor = query
      .clearSelect()
      .select(seq.as("seq"))
      .where(sql.ref(`${table}.id`), "=", id);
    const row = (await cursor.executeTakeFirst()) as { seq: number } | undefined;
    if (!row) throw new ThreadboxError("invalid_request", `'${param}' names nothing in this list: '${id}'.`, { param });
    bounded = bounded.where(seq, (param === "after") === (order === "asc") ? ">" : "<", row.seq);
  }
  // `before` alone asks for the page that ends at the cursor.
  const isBackwards = before !== undefined && after === undefined;
  const rows = await bounded
    .orderBy(seq, isBackwards === (order === "asc") ? "desc" : "asc")
    .limit(limit + 1)
    .execute();
  const items = rows.slice(0, limit) as Row[];
  return { items: isBackwards ? items.reverse() : items, hasMore: rows.length > limit };
}
