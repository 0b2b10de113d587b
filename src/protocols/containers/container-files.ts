import { sql } from "kysely";
import { ThreadboxError } from "../../errors.js";
import type { Files } from "../../files/files.js";
import type { Interpreter } from "../../interpreter/interpreter.js";
import { adoptFile } from "../../interpreter/workspace/adoption.js";
import type { StagedBlob } from "../../store/blobs/blobs.js";
import { type Page, type PageRequest, readPage } from "../../store/paging.js";
import type { Store } from "../../store/store.js";
import type { LiveContainer } from "./records.js";

export interface ContainerFile {
  id: string;
  /** An image that a cell showed is not in /mnt/data, and has only a name. */
  path: string;
  bytes: number;
  blob: string;
  created_at: number;
  source: "user" | "assistant";
  /** `earlier` is a version that has since been changed or removed. It is not listed, but a citation may name it. */
  place: "workspace" | "image" | "earlier";
  /** Its File, if that came with the container and goes with it. */
  own_file_id: string | null;
}

/** The id by which a container knows a File that is in it, or an image that one of its cells showed. */
export function containerFileId(fileId: string): string {
  return fileId.replace(/^file-/, "cfile_");
}

/** An entry outlives its File. One that was attached keeps its id then. */
function filesOf({ thread_key: key, created_at }: LiveContainer) {
  return sql<ContainerFile & { seq: number }>`(
    SELECT
      'cfile_' || coalesce(
        substr(e.file_id, 6),
        (SELECT substr(a.file_id, 6) FROM attachments a WHERE a.thread_key = ${key} AND a.path = e.path),
        substr(e.blob, 1, 16) || e.rowid
      ) AS id,
      coalesce(f.seq, -e.rowid) AS seq, e.path, e.bytes, e.blob,
      CASE WHEN f.created_at > ${created_at} THEN f.created_at ELSE ${created_at} END AS created_at,
      CASE WHEN f.thread_key = ${key} AND f.purpose = 'assistants_output' THEN 'assistant' ELSE 'user' END AS source,
      'workspace' AS place,
      CASE WHEN f.thread_key = ${key} THEN f.id END AS own_file_id
    FROM workspace_entries e LEFT JOIN files f ON f.id = e.file_id
    WHERE e.thread_key = ${key} AND e.type = 'file'
    UNION ALL
    SELECT
      'cfile_' || substr(f.id, 6), f.seq,
      CASE WHEN f.filename LIKE '/%' THEN f.filename
        ELSE 'cfile_' || substr(f.id, 6) || substr(f.filename, length(f.filename) - 3) END,
      f.bytes, f.blob, f.created_at, 'assistant',
      CASE WHEN f.filename LIKE '/%' THEN 'earlier' ELSE 'image' END,
      f.id
    FROM files f
    WHERE f.thread_key = ${key} AND f.purpose = 'assistants_output'
      AND NOT EXISTS (SELECT 1 FROM workspace_entries e WHERE e.file_id = f.id AND +e.thread_key = ${key} AND e.type = 'file')
  )`.as("held");
}

/** What a container holds: its /mnt/data, and the images that its cells showed. */
export class ContainerFiles {
  readonly #store: Store;
  readonly #files: Files;
  readonly #interpreter: Interpreter;

  constructor({ store, files, interpreter }: { store: Store; files: Files; interpreter: Interpreter }) {
    this.#store = store;
    this.#files = files;
    this.#interpreter = interpreter;
  }

  #select(container: LiveContainer) {
    return this.#store.db.selectFrom(filesOf(container)).selectAll();
  }

  #find(container: LiveContainer, id: string): Promise<ContainerFile | undefined> {
    return this.#select(container).where("id", "=", id).executeTakeFirst();
  }

  async get(container: LiveContainer, id: string): Promise<ContainerFile> {
    const file = await this.#find(container, id);
    if (!file) throw new ThreadboxError("not_found", `No file '${id}' in container '${container.id}'.`);
    return file;
  }

  list(container: LiveContainer, page: PageRequest): Promise<Page<ContainerFile>> {
    return readPage(this.#select(container).where("place", "!=", "earlier"), "held", page);
  }

  /** Puts one of the tenant's Files into /mnt/data. */
  async copy(container: LiveContainer, fileId: string): Promise<ContainerFile> {
    const { tenant } = container;
    const file = await this.#files.get(tenant, fileId, { param: "file_id" });
    await this.#interpreter.attach(container, [fileId]);
    const present = await this.#find(container, containerFileId(fileId));
    if (present?.place === "workspace") return present;
    // A thread takes a File only once, and code has since changed or removed this one.
    return this.upload(container, await this.#files.stage(tenant, await this.#files.open(file)), file.filename);
  }

  /** Puts an upload into /mnt/data, as a File that is deleted with the container. */
  async upload(container: LiveContainer, blob: StagedBlob, filename: string): Promise<ContainerFile> {
    const file = await this.#files.commit(container.tenant, blob, { filename, purpose: "user_data" });
    try {
      await adoptFile(this.#store, container, file.id);
      await this.#interpreter.attach(container, [file.id]);
    } catch (error) {
      await this.#files.delete(container.tenant, file.id).catch(() => {});
      throw error;
    }
    return this.get(container, containerFileId(file.id));
  }

  /** A File that was copied in stays among the tenant's Files. */
  async delete(container: LiveContainer, id: string): Promise<void> {
    const { place, path, own_file_id } = await this.get(container, id);
    if (place === "workspace") await this.#interpreter.removeFile(container, path);
    if (own_file_id) await this.#files.delete(container.tenant, own_file_id);
  }
}
