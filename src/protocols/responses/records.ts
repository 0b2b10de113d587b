import type { Generated } from "kysely";
import { ThreadboxError } from "../../errors.js";
import type { Ending, Usage } from "../../model/conversation.js";
import { type Page, type PageRequest, readPage } from "../../store/paging.js";
import type { Database, Tables } from "../../store/schema.js";
import { batchesOf } from "./item-batches.js";
import { type Item, parseItem } from "./items.js";

declare module "../../store/schema.js" {
  interface Tables {
    /** `ending`, `usage` and `settings` are JSON. `owner` is the process that is answering. */
    responses: {
      id: string;
      tenant: string;
      previous_id: string | null;
      conversation_id: string | null;
      /** The newest of the conversation's items that it read. */
      conversation_seq: number | null;
      container_id: string | null;
      created_at: number;
      ended_at: number | null;
      owner: string | null;
      ending: string | null;
      usage: string | null;
      settings: string;
    };
    /** `item` is JSON. An item that is sent again has a row in each response. `call_id` is of a function call that has its reply's state. */
    response_items: {
      seq: Generated<number>;
      response_id: string;
      side: "input" | "output";
      id: string;
      item: string;
      call_id: string | null;
    };
  }
}

export interface ResponseRecord {
  id: string;
  tenant: string;
  previousId: string | null;
  containerId: string | null;
  createdAt: number;
  endedAt: number | null;
  /** Null while it is in progress. */
  ending: Exclude<Ending, { status: "requires_action" }> | null;
  usage: Usage | null;
  settings: object;
  output: Item[];
}

function responsesOf(db: Database, tenant: string) {
  return db.selectFrom("responses").where("tenant", "=", tenant);
}

function itemsOf(db: Database, responseId: string) {
  return db.selectFrom("response_items").select("item").where("response_id", "=", responseId);
}

function columnsOf(side: "input" | "output", item: Item, json = JSON.stringify(item)) {
  const call_id = side === "output" && item.type === "function" && item.reply ? item.call.id : null;
  return { side, id: item.id, item: json, call_id };
}

export async function insertItems(
  db: Database,
  response_id: string,
  side: "input" | "output",
  items: Item[],
): Promise<void> {
  for await (const batch of batchesOf(items)) {
    const rows = batch.map(({ item, json }) => ({ response_id, ...columnsOf(side, item, json) }));
    await db.insertInto("response_items").values(rows).execute();
  }
}

export async function updateOutput(db: Database, responseId: string, item: Item): Promise<void> {
  const own = db.updateTable("response_items").where("response_id", "=", responseId).where("id", "=", item.id);
  await own.set(columnsOf("output", item)).execute();
}

export async function insertResponse(
  db: Database,
  response: ResponseRecord,
  rest: Pick<Tables["responses"], "owner" | "conversation_id" | "conversation_seq">,
): Promise<void> {
  const { id, tenant, previousId: previous_id, containerId: container_id, createdAt: created_at } = response;
  const row = { id, tenant, previous_id, container_id, created_at, settings: JSON.stringify(response.settings) };
  await db
    .insertInto("responses")
    .values({ ...row, ...rest })
    .execute();
}

/** The first ending stands. */
export async function endResponse(
  db: Database,
  { id, endedAt, ending, usage }: Pick<ResponseRecord, "id" | "endedAt" | "ending" | "usage">,
): Promise<void> {
  const end = { owner: null, ended_at: endedAt, ending: JSON.stringify(ending), usage: JSON.stringify(usage) };
  await db.updateTable("responses").set(end).where("id", "=", id).where("ending", "is", null).execute();
}

export async function getResponse(db: Database, tenant: string, id: string): Promise<ResponseRecord> {
  const row = await responsesOf(db, tenant).selectAll().where("id", "=", id).executeTakeFirst();
  if (!row) throw new ThreadboxError("not_found", `Response with id '${id}' not found.`);
  return {
    id,
    tenant,
    previousId: row.previous_id,
    containerId: row.container_id,
    createdAt: row.created_at,
    endedAt: row.ended_at,
    ending: JSON.parse(row.ending ?? "null"),
    usage: JSON.parse(row.usage ?? "null"),
    settings: JSON.parse(row.settings),
    output: (await itemsOf(db, id).where("side", "=", "output").orderBy("seq").execute()).map(parseItem),
  };
}

export async function listInput(db: Database, responseId: string, request: PageRequest): Promise<Page<Item>> {
  const page = await readPage(itemsOf(db, responseId).where("side", "=", "input"), "response_items", request);
  return { ...page, items: page.items.map(parseItem) };
}

/** An item of any of a tenant's responses or conversations. */
export async function findItem(db: Database, tenant: string, id: string): Promise<Item | undefined> {
  const items = responsesOf(db, tenant).innerJoin("response_items", "response_id", "responses.id").select("item");
  const row =
    (await items.where("response_items.id", "=", id).orderBy("seq").limit(1).executeTakeFirst()) ??
    (await db
      .selectFrom("conversation_items")
      .innerJoin("conversations", "conversation_id", "conversations.id")
      .select("item")
      .where("conversation_items.id", "=", id)
      .where("tenant", "=", tenant)
      .limit(1)
      .executeTakeFirst());
  return row && parseItem(row);
}

/** The function call that has this id. Some servers number their calls, so of several none is taken. */
export async function findCall(db: Database, tenant: string, callId: string): Promise<Item | undefined> {
  const items = responsesOf(db, tenant).innerJoin("response_items", "response_id", "responses.id").select("item");
  const [row, other] = await items.where("call_id", "=", callId).limit(2).execute();
  return row && !other ? parseItem(row) : undefined;
}
