import { type RawBuilder, type SelectQueryBuilder, sql } from "kysely";
import { ThreadboxError } from "../errors.js";
import { nextTurn } from "../next-turn.js";
import { MiB } from "../sizes.js";

/** A page ends early rather than pass this, unless its first item alone does. */
const MAX_PAGE_BYTES = 4 * MiB;
const ROWS_A_TURN = 1000;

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

/** A stream holds the one connection, so each reads only so many rows before other requests get a turn. */
async function* rowsInTurns<DB, Table extends keyof DB, Row>(
  query: SelectQueryBuilder<DB, Table, Row>,
  seq: RawBuilder<number>,
  order: "asc" | "desc",
  rowsATurn: number,
): AsyncGenerator<Row> {
  const ordered = query.select(seq.as("page_key")).orderBy(seq, order).limit(rowsATurn);
  for (let rest = ordered; ; await nextTurn()) {
    let [count, last] = [0, 0];
    for await (const found of rest.stream()) {
      const { page_key, ...row } = found as { page_key: number };
      [count, last] = [count + 1, page_key];
      yield row as Row;
    }
    if (count < rowsATurn) return;
    rest = ordered.where(seq, order === "asc" ? ">" : "<", last);
  }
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
  const direction = isBackwards === (order === "asc") ? "desc" : "asc";
  const items: Row[] = [];
  let [bytes, hasMore] = [0, false];
  for await (const row of rowsInTurns(bounded, seq, direction, Math.min(limit + 1, ROWS_A_TURN))) {
    for (const value of Object.values(row as object)) bytes += typeof value === "string" ? value.length : 0;
    hasMore = items.length === limit || (bytes > MAX_PAGE_BYTES && items.length > 0);
    if (hasMore) break;
    items.push(row);
  }
  return { items: isBackwards ? items.reverse() : items, hasMore };
}
