import type { Selectable } from "kysely";
import { z } from "zod";
import { ThreadboxError } from "../../errors.js";
import { newId } from "../../store/ids.js";
import { type Page, type PageRequest, readPage } from "../../store/paging.js";
import { type Database, now, type Tables } from "../../store/schema.js";
import {
  addLinks,
  checkFiles,
  forAnyTool,
  type Holder,
  type Link,
  listLinks,
  readLinks,
  replaceLinks,
} from "./linked-files.js";
import { type AssistantsContext, MAX_FILES, resolveResources, ToolResources, tooManyFiles } from "./resources.js";
import { checkToolSettings, Metadata, ModelChoices } from "./settings.js";

const AssistantSettings = ModelChoices.extend({
  name: z.string().max(256).nullish(),
  description: z.string().max(512).nullish(),
  metadata: Metadata.nullish(),
});

export const NewAssistant = z.strictObject({
  ...AssistantSettings.shape,
  file_ids: z.array(z.string()).max(MAX_FILES).nullish().describe("v1's spelling of `tool_resources`."),
  tool_resources: ToolResources.nullish(),
});
export type NewAssistant = z.infer<typeof NewAssistant>;

type Row = Selectable<Tables["assistants"]>;
export type Assistant = Omit<Row, "settings"> & { settings: z.infer<typeof AssistantSettings>; files: Link[] };

export function assistantHolder({ seq }: { seq: number }): Holder {
  return { column: "assistant_key", key: seq };
}

async function assistantOf(db: Database, row: Row): Promise<Assistant> {
  return { ...row, settings: JSON.parse(row.settings), files: await readLinks(db, assistantHolder(row)) };
}

export class Assistants {
  readonly #context: AssistantsContext;

  constructor(context: AssistantsContext) {
    this.#context = context;
  }

  /** Pass `db` from inside a transaction. */
  async get(tenant: string, id: string, db: Database = this.#context.store.db): Promise<Assistant> {
    const own = db.selectFrom("assistants").selectAll().where("tenant", "=", tenant);
    const row = await own.where("id", "=", id).executeTakeFirst();
    if (!row) throw new ThreadboxError("not_found", `No assistant found with id '${id}'.`);
    return assistantOf(db, row);
  }

  async list(tenant: string, request: PageRequest): Promise<Page<Assistant>> {
    const { db } = this.#context.store;
    const page = await readPage(
      db.selectFrom("assistants").selectAll().where("tenant", "=", tenant),
      "assistants",
      request,
    );
    return { ...page, items: await Promise.all(page.items.map((row) => assistantOf(db, row))) };
  }

  async #change(db: Database, tenant: string, id: string, changes: Partial<NewAssistant>): Promise<Assistant> {
    const { file_ids, tool_resources, ...given } = changes;
    const assistant = await this.get(tenant, id, db);
    checkToolSettings(given.tools ?? []);
    const { files, storeId } = await resolveResources(db, this.#context, tenant, { file_ids, tool_resources });
    if (files) await replaceLinks(db, assistantHolder(assistant), files);
    const settings = JSON.stringify({ ...assistant.settings, ...given });
    await db.updateTable("assistants").set({ settings, vector_store_id: storeId }).where("id", "=", id).execute();
    return this.get(tenant, id, db);
  }

  create(tenant: string, settings: NewAssistant): Promise<Assistant> {
    return this.#context.quota.write(tenant, async (db) => {
      const id = newId("asst_");
      await db.insertInto("assistants").values({ id, tenant, created_at: now(), settings: "{}" }).execute();
      return this.#change(db, tenant, id, settings);
    });
  }

  update(tenant: string, id: string, changes: Partial<NewAssistant>): Promise<Assistant> {
    return this.#context.quota.write(tenant, (db) => this.#change(db, tenant, id, changes));
  }

  /** Its Files, and the runs that it has begun, stay. */
  async delete(tenant: string, id: string): Promise<void> {
    await this.#context.store.write(
      async (db) => {
        const { seq } = await this.get(tenant, id, db);
        await db.deleteFrom("assistants").where("seq", "=", seq).execute();
      },
      { tenant },
    );
  }

  listFiles(assistant: Assistant, page: PageRequest): Promise<Page<Link>> {
    return listLinks(this.#context.store.db, assistantHolder(assistant), page);
  }

  addFile(tenant: string, id: string, fileId: string): Promise<Assistant> {
    return this.#context.quota.write(tenant, async (db) => {
      const holder = assistantHolder(await this.get(tenant, id, db));
      await checkFiles(db, this.#context.files, tenant, forAnyTool([fileId]), "file_id");
      await addLinks(db, holder, forAnyTool([fileId]));
      const assistant = await this.get(tenant, id, db);
      if (assistant.files.length > MAX_FILES) throw tooManyFiles("file_id");
      return assistant;
    });
  }

  /** The File stays. */
  async removeFile(tenant: string, { seq }: Link): Promise<void> {
    await this.#context.store.write((db) => db.deleteFrom("linked_files").where("seq", "=", seq).execute(), { tenant });
  }
}
