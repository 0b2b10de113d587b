import { ThreadboxError, unlessNotFound } from "../../../errors.js";
import { newId } from "../../../store/ids.js";
import { type Page, type PageRequest, readPage } from "../../../store/paging.js";
import { type Database, now } from "../../../store/schema.js";
import { InputReader } from "../input-reader.js";
import { containerIdIn, type GivenItem, type Item, parseItem } from "../items.js";
import type { ResponsesContext } from "../request.js";
import { appendItems, type ConversationRecord, deleteItems, getConversation, setContainer } from "./records.js";

const DAY_SECONDS = 86_400;
const DELETED_AT_A_TIME = 20;

function itemsOf(db: Database, id: string) {
  return db.selectFrom("conversation_items").select("item").where("conversation_id", "=", id);
}

async function add(db: Database, conversation: ConversationRecord, items: Item[]): Promise<Item[]> {
  const containerId = containerIdIn(items);
  if (containerId) await setContainer(db, conversation, containerId);
  return appendItems(db, conversation.id, items);
}

/** OpenAI's Conversations: lists of items that responses read and add to. */
export class Conversations {
  readonly #context: ResponsesContext;

  constructor(context: ResponsesContext) {
    this.#context = context;
  }

  /** Inline files do not expire: their text is read only when a response needs it. */
  #read(tenant: string, given: GivenItem[], signal: AbortSignal): Promise<Item[]> {
    return new InputReader(this.#context, tenant, signal, { keepsFiles: true }).read(given, new Set());
  }

  async create(tenant: string, metadata: object, given: GivenItem[], signal: AbortSignal): Promise<ConversationRecord> {
    const items = await this.#read(tenant, given, signal);
    const times = { created_at: now(), touched_at: now() };
    const row = { id: newId("conv_", 48), tenant, ...times, container_id: null, metadata: JSON.stringify(metadata) };
    await this.#context.quota.write(tenant, async (db) => {
      await db.insertInto("conversations").values(row).execute();
      await add(db, row, items);
    });
    return row;
  }

  get(tenant: string, id: string): Promise<ConversationRecord> {
    return getConversation(this.#context.store.db, tenant, id);
  }

  update(tenant: string, id: string, metadata: object): Promise<ConversationRecord> {
    return this.#context.quota.write(tenant, async (db) => {
      const conversation = await getConversation(db, tenant, id);
      const change = { metadata: JSON.stringify(metadata), touched_at: now() };
      await db.updateTable("conversations").set(change).where("id", "=", id).execute();
      return { ...conversation, ...change };
    });
  }

  /** Its responses stay, and its container expires as any other does. */
  delete(tenant: string, id: string): Promise<void> {
    return this.#context.store.erase(
      async (db) => {
        await setContainer(db, await getConversation(db, tenant, id), null);
        await deleteItems(db, id);
        await db.deleteFrom("conversations").where("id", "=", id).execute();
      },
      { tenant },
    );
  }

  async addItems(tenant: string, id: string, given: GivenItem[], signal: AbortSignal): Promise<Item[]> {
    await this.get(tenant, id);
    const items = await this.#read(tenant, given, signal);
    return this.#context.quota.write(tenant, async (db) => add(db, await getConversation(db, tenant, id), items));
  }

  async listItems(tenant: string, id: string, request: PageRequest): Promise<Page<Item>> {
    await this.get(tenant, id);
    const page = await readPage(itemsOf(this.#context.store.db, id), "conversation_items", request);
    return { ...page, items: page.items.map(parseItem) };
  }

  async getItem(tenant: string, id: string, itemId: string): Promise<Item> {
    await this.get(tenant, id);
    const row = await itemsOf(this.#context.store.db, id).where("id", "=", itemId).executeTakeFirst();
    if (!row) throw new ThreadboxError("not_found", `Item with id '${itemId}' not found.`);
    return parseItem(row);
  }

  async deleteItem(tenant: string, id: string, itemId: string): Promise<ConversationRecord> {
    await this.getItem(tenant, id, itemId);
    await this.#context.store.erase(
      (db) => db.deleteFrom("conversation_items").where("conversation_id", "=", id).where("id", "=", itemId).execute(),
      { tenant },
    );
    return this.get(tenant, id);
  }

  /** Removes those that have been untouched for longer than the retention period. */
  async keepUp(): Promise<void> {
    const { retainDays } = this.#context.interpreter.settings;
    if (retainDays === undefined) return;
    const all = this.#context.store.db.selectFrom("conversations").select(["tenant", "id"]);
    const old = all.where("touched_at", "<", now() - retainDays * DAY_SECONDS).limit(DELETED_AT_A_TIME);
    for (const { tenant, id } of await old.execute()) await this.delete(tenant, id).catch(unlessNotFound);
  }
}
