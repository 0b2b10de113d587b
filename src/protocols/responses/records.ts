import type { Generated } from "kysely";
import { ThreadboxError } from "../../errors.js";
import type { Ending, Usage } from "../../model/conversation.js";
import { MiB } from "../../sizes.js";
import { type Page, type PageRequest, readPage } from "../../store/paging.js";
import type { Database } from "../../store/schema.js";
import type { Item } from "./items.js";

/** Far more than any model's context, unless it is images. */
const MAX_HISTORY_CHARACTERS = 64 * MiB;

declare module "../../store/schema.js" {
  interface Tables {
    /** `ending`, `usage` and `settings` are JSON. `owner` is the process that is answering. */
    responses: {
      id: string;
      tenant: string;
      previous_id: string | null;
      container_id: string | null;
      created_at: number;
      ended_at: number | null;
      owner: string | null;
      ending: string | null;
      usage: string | null;
      settings: string;
    };
    /** `item` is JSON. An item that is sent again has a row in each response. */
    response_items: { seq: Generated<number>; response_id: string; side: "input" | "output"; id: string; item: string };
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

export interface History {
  items: Item[];
  containerId: string | null;
}

function responsesOf(db: Database, tenant: string) {
  return db.selectFrom("responses").where("tenant", "=", tenant);
}

function itemsOf(db: Database, responseId: string) {
  return db.selectFrom("response_items").select("item").where("response_id", "=", responseId);
}

function parseItem({ item }: { item: string }): Item {
  return JSON.parse(item);
}

export async function insertItem(
  db: Database,
  responseId: string,
  side: "input" | "output",
  item: Item,
): Promise<void> {
  const row = { response_id: responseId, side, id: item.id, item: JSON.stringify(item) };
  await db.insertInto("response_items").values(row).execute();
}

export async function insertResponse(
  db: Database,
  response: ResponseRecord,
  owner: string,
  input: Item[],
): Promise<void> {
  const { id, tenant, previousId: previous_id, containerId: container_id, createdAt: created_at } = response;
  const settings = JSON.stringify(response.settings);
  await db
    .insertInto("responses")
    .values({ id, tenant, previous_id, container_id, created_at, owner, settings })
    .execute();
  for (const item of input) await insertItem(db, id, "input", item);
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

export async function findItem(db: Database, tenant: string, id: string): Promise<Item | undefined> {
  const items = responsesOf(db, tenant).innerJoin("response_items", "response_id", "responses.id").select("item");
  const row = await items.where("response_items.id", "=", id).orderBy("seq").limit(1).executeTakeFirst();
  return row && parseItem(row);
}

/** The conversation up to and with a response. A deleted one ends it: what came before is forgotten too. */
export async function readHistory(db: Database, tenant: string, lastId: string): Promise<History> {
  const links = responsesOf(db, tenant).select(["id", "previous_id", "container_id", "ended_at"]);
  const find = (id: string) => links.where("id", "=", id).executeTakeFirst();
  let link = await find(lastId);
  const param = "previous_response_id";
  if (!link) throw new ThreadboxError("not_found", `Previous response with id '${lastId}' not found.`, { param });
  if (link.ended_at === null)
    throw new ThreadboxError("invalid_request", `Response ${lastId} is in progress.`, { param });
  const newestFirst: Item[][] = [];
  let containerId: string | null = null;
  for (let size = 0; link && size < MAX_HISTORY_CHARACTERS; link = await find(link.previous_id ?? "")) {
    const rows = await itemsOf(db, link.id).orderBy("seq").execute();
    size = rows.reduce((sum, { item }) => sum + item.length, size);
    newestFirst.push(rows.map(parseItem));
    containerId ??= link.container_id;
  }
  return { items: newestFirst.reverse().flat(), containerId };
}
