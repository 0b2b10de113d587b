const ROWS_AT_A_TIME = 500;

/** SQLite takes only so many values in one statement. */
export function* batches<T>(items: T[]): Generator<T[]> {
  for (let start = 0; start < items.length; start += ROWS_AT_A_TIME) yield items.slice(start, start + ROWS_AT_A_TIME);
}
