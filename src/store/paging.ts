import { type SelectQueryBuilder, sql } from "kysely";
import { ThreadboxError } from "../errors.js";
import { MiB } from "../sizes.js";

/** A page ends early rather than pass this, unless its first item alone does. */
const MAX_PAGE_BYTES = 4 * MiB;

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
  const rows = bounded.orderBy(seq, isBackwards === (order === "asc") ? "desc" : "asc").limit(limit + 1);
  const items: Row[] = [];
  let [bytes, hasMore] = [0, false];
  for await (const row of rows.stream()) {
    for (const value of Object.values(row as object)) bytes += typeof value === "string" ? value.length : 0;
    hasMore = items.length === limit || (bytes > MAX_PAGE_BYTES && items.length > 0);
    if (hasMore) break;
    items.push(row as Row);
  }
  return { items: isBackwards ? items.reverse() : items, hasMore };
}
