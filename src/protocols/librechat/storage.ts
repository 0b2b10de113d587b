import { ThreadboxError } from "../../errors.js";
import type { FileRecord, Files } from "../../files/files.js";
import { nameInWorkspace, workspacePath } from "../../interpreter/workspace/layout.js";
import { batches } from "../../store/batches.js";
import type { StagedBlob } from "../../store/blobs/blobs.js";
import { newId } from "../../store/ids.js";
import type { Tables } from "../../store/schema.js";
import type { Store } from "../../store/store.js";

declare module "../../store/schema.js" {
  interface Tables {
    librechat_files: {
      id: string;
      session_id: string;
      file_id: string;
      /** Its path below /mnt/data. */
      name: string;
      /** A `shared` upload belongs to an agent or a skill, and so turns up in many users' conversations. */
      origin: "user" | "shared" | "generated";
    };
  }
}

/** LibreChat refuses an id of any other length. */
export const ID_LENGTH = 21;

export type Label = Tables["librechat_files"];
export type StoredFile = Omit<Label, "file_id"> & { file: FileRecord & { seq: number } };

/** Files under the names that LibreChat knows them by: a storage session and an id within it. */
export class Storage {
  readonly #store: Store;
  readonly #files: Files;

  constructor({ store, files }: { store: Store; files: Files }) {
    this.#store = store;
    this.#files = files;
  }

  async label(
    tenant: string,
    session_id: string,
    origin: Label["origin"],
    files: { file_id: string; name: string }[],
  ): Promise<Label[]> {
    const labels = files.map((file) => ({ ...file, id: newId("", ID_LENGTH), session_id, origin }));
    if (labels.length === 0) return [];
    await this.#store.write(
      async (db) => {
        for (const batch of batches(labels)) await db.insertInto("librechat_files").values(batch).execute();
      },
      { tenant },
    );
    return labels;
  }

  /** Stores uploads in a new session: all of them, or none. */
  async upload(tenant: string, origin: Label["origin"], uploads: { blob: StagedBlob; filename: string }[]) {
    const sessionId = newId("", ID_LENGTH);
    const stored: { file_id: string; name: string }[] = [];
    try {
      for (const { blob, filename } of uploads) {
        const name = nameInWorkspace(workspacePath(filename));
        stored.push({ name, file_id: (await this.#files.commit(tenant, blob, { filename, purpose: "user_data" })).id });
      }
      return { sessionId, labels: await this.label(tenant, sessionId, origin, stored) };
    } catch (error) {
      for (const { file_id } of stored) await this.#files.delete(tenant, file_id).catch(() => {});
      throw error;
    }
  }

  /** A session's files, oldest first, or only the one with that id. */
  async list(tenant: string, sessionId: string, id?: string): Promise<StoredFile[]> {
    const all = this.#store.db
      .selectFrom("librechat_files as label")
      .innerJoin("files", "files.id", "label.file_id")
      .selectAll("files")
      .select(["label.id as label_id", "label.name", "label.origin"])
      .where("files.tenant", "=", tenant)
      .where("label.session_id", "=", sessionId);
    const rows = await (id === undefined ? all : all.where("label.id", "=", id)).execute();
    return rows
      .map(({ label_id, name, origin, ...file }) => ({ id: label_id, session_id: sessionId, name, origin, file }))
      .sort((a, b) => a.file.seq - b.file.seq);
  }

  async get(tenant: string, sessionId: string, id: string): Promise<StoredFile> {
    const [stored] = await this.list(tenant, sessionId, id);
    if (!stored) throw new ThreadboxError("not_found", `No file '${id}' in session '${sessionId}'.`);
    return stored;
  }
}
