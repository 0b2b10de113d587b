import { type Selectable, sql } from "kysely";
import type { Files } from "../../files/files.js";
import { batches } from "../../store/batches.js";
import { type Page, type PageRequest, readPage } from "../../store/paging.js";
import { type Database, now, type Tables } from "../../store/schema.js";

export type Link = Selectable<Tables["linked_files"]>;

/** The assistant, thread or message that files are linked to. */
export interface Holder {
  column: "assistant_key" | "thread_key" | "message_key";
  key: number;
}

/** A file, and the tools that may use it. */
export interface FileUse {
  id: string;
  forCode: boolean;
  forSearch: boolean;
}

/** v1's `file_ids` serve whichever tools a run has. */
export function forAnyTool(ids: string[] | null | undefined): FileUse[] {
  return (ids ?? []).map((id) => ({ id, forCode: true, forSearch: true }));
}

export function forCode(ids: string[] | null | undefined): FileUse[] {
  return (ids ?? []).map((id) => ({ id, forCode: true, forSearch: false }));
}

function linksOf(db: Database, { column, key }: Holder) {
  return db.selectFrom("linked_files").selectAll().where(column, "=", key);
}

export function readLinks(db: Database, holder: Holder): Promise<Link[]> {
  return linksOf(db, holder).orderBy("seq").execute();
}

export async function checkFiles(db: Database, files: Files, tenant: string, uses: FileUse[], param: string) {
  await files.getAll(
    tenant,
    uses.map(({ id }) => id),
    { db, param },
  );
}

/** A file that is linked already keeps its place and its uses, and gains the new ones. */
export async function addLinks(db: Database, { column, key }: Holder, uses: FileUse[]): Promise<void> {
  // PostgreSQL refuses a statement that would change one row twice.
  const merged = new Map<string, FileUse>();
  for (const { id, forCode, forSearch } of uses) {
    const earlier = merged.get(id);
    merged.set(id, { id, forCode: earlier?.forCode || forCode, forSearch: earlier?.forSearch || forSearch });
  }
  for (const batch of batches([...merged.values()])) {
    const rows = batch.map(({ id, forCode, forSearch }) => ({
      id,
      [column]: key,
      created_at: now(),
      for_code: Number(forCode),
      for_search: Number(forSearch),
    }));
    await db
      .insertInto("linked_files")
      .values(rows)
      .onConflict((conflict) =>
        conflict.columns([column, "id"]).doUpdateSet({
          for_code: sql`linked_files.for_code | excluded.for_code`,
          for_search: sql`linked_files.for_search | excluded.for_search`,
        }),
      )
      .execute();
  }
}

export async function replaceLinks(db: Database, holder: Holder, uses: FileUse[]): Promise<void> {
  const kept = uses.map(({ id }) => id);
  await db.deleteFrom("linked_files").where(holder.column, "=", holder.key).where("id", "not in", kept).execute();
  await addLinks(db, holder, uses);
}

export function listLinks(db: Database, holder: Holder, page: PageRequest): Promise<Page<Link>> {
  return readPage(linksOf(db, holder), "linked_files", page);
}
