import { createHash } from "node:crypto";
import { type Kysely, sql } from "kysely";
import { ThreadboxError } from "../../errors.js";
import { takingTurns } from "../../next-turn.js";
import { MiB } from "../../sizes.js";
import type { Database } from "../schema.js";
import type { Connection } from "../sqlite/driver.js";
import type { IndexedPassage, WordIndex } from "../word-index.js";

/** Each after those that it refers to. */
export const COPIED = `api_keys threads files workspace_entries attachments steps vector_stores vector_store_files
  vector_store_batches vector_store_batch_files passages passage_vectors released_passages assistants thread_settings
  messages linked_files runs run_steps webhook_deliveries containers librechat_files responses response_items
  conversations conversation_items`.split(/\s+/);
/** These are made anew from the others, or mean nothing once their process has gone. */
export const DERIVED = ["tenants", "thread_copies", "passage_stems", "released_blobs", "holds"];
/** SQLite's own row numbers give these an order, or ids. */
const NUMBERED = ["api_keys", "workspace_entries"];
const BATCH_ROWS = 500;
const BATCH_BYTES = 4 * MiB;

type Row = Record<string, unknown>;
const untyped = (db: Database) => db as unknown as Kysely<Record<string, Row>>;

function columnsOf(sqlite: Connection, table: string): string[] {
  const columns = (sqlite.pragma(`table_info(${table})`) as { name: string }[]).map(({ name }) => name);
  return NUMBERED.includes(table) ? ["rowid", ...columns] : columns;
}

function* rowsOf(sqlite: Connection, table: string): Generator<Row> {
  const columns = columnsOf(sqlite, table).map((column) => `"${column}"`);
  for (const row of sqlite.prepare<[], Row>(`SELECT ${columns} FROM ${table}`).iterate()) {
    // SQLite lets a column of integers hold a fraction.
    for (const [column, value] of Object.entries(row)) if (typeof value === "number") row[column] = Math.round(value);
    yield row;
  }
}

function* inBatches<T extends object>(rows: Iterable<T>): Generator<T[]> {
  const batch: T[] = [];
  let bytes = 0;
  for (const row of rows) {
    for (const value of Object.values(row)) bytes += value?.length ?? 0;
    if (batch.push(row) < BATCH_ROWS && bytes < BATCH_BYTES) continue;
    yield batch.splice(0);
    bytes = 0;
  }
  if (batch.length > 0) yield batch;
}

export async function copyTable(sqlite: Connection, db: Database, table: string): Promise<void> {
  for (const batch of inBatches(rowsOf(sqlite, table))) await untyped(db).insertInto(table).values(batch).execute();
  const serial = columnsOf(sqlite, table).find((column) => ["seq", "key", "rowid"].includes(column));
  if (!serial) return;
  // Other rows may still name the number of one that was deleted.
  const used = sqlite.prepare("SELECT seq FROM sqlite_sequence WHERE name = ?").pluck().get(table) ?? 0;
  await sql`SELECT setval(pg_get_serial_sequence(${table}, ${serial}), greatest(max(${sql.ref(serial)}), ${used}) + 1, false)
    FROM ${sql.table(table)}`.execute(db);
}

/** FTS5 keeps no text to copy, so the words are indexed again. */
export async function indexPassages(
  sqlite: Connection,
  db: Database,
  words: WordIndex,
  indexable: (text: string) => string,
): Promise<void> {
  const passages = sqlite.prepare<[], IndexedPassage>(`
    SELECT passages.seq, entry_key AS entryKey, store_key AS storeKey, text
    FROM passages JOIN vector_store_files entry ON entry.seq = entry_key`);
  for (const batch of inBatches(passages.iterate())) {
    await words.add(
      db,
      batch.map((passage) => ({ ...passage, text: indexable(passage.text) })),
    );
  }
}

/** A sum of hashes, which the rows' order does not change. */
async function digestOf(
  rows: Iterable<Row> | AsyncIterable<Row>,
  between?: () => unknown,
): Promise<{ count: number; sum: bigint }> {
  const digest = { count: 0, sum: 0n };
  for await (const row of rows) {
    const values = Object.values(row).map((value) => (Buffer.isBuffer(value) ? [value.toString("base64")] : value));
    digest.sum += BigInt(`0x${createHash("sha256").update(JSON.stringify(values)).digest("hex")}`);
    digest.count++;
    await between?.();
  }
  return digest;
}

/** Reads every row back. Resolves to their number. */
export async function verifyTable(sqlite: Connection, db: Database, table: string): Promise<number> {
  const expected = await digestOf(rowsOf(sqlite, table), takingTurns());
  const found = await digestOf(untyped(db).selectFrom(table).select(columnsOf(sqlite, table)).stream());
  if (found.count === expected.count && found.sum === expected.sum) return found.count;
  const counts = `${expected.count} rows were written, and ${found.count} read back`;
  throw new ThreadboxError(
    "setup_failed",
    `The copy of ${table} differs from the original (${counts}). Run this again.`,
  );
}
