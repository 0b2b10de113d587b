import { ThreadboxError } from "../../errors.js";
import { nextTurn } from "../../next-turn.js";
import { MiB } from "../../sizes.js";
import type { Database } from "../../store/schema.js";
import { getConversation } from "./conversations/records.js";
import { type Item, parseItem } from "./items.js";

/** Far more than any model's context, unless it is images. */
export const MAX_HISTORY_CHARACTERS = 64 * MiB;
const ITEMS_AT_A_TIME = 20;

/** What came before a request's input. */
export interface History {
  items: Item[];
  containerId: string | null;
  /** The model that answered last. */
  model?: string;
  /** The place of the conversation's newest item, when the history is a conversation's. */
  conversationSeq?: number;
}

export const NO_HISTORY: History = { items: [], containerId: null };

/** A conversation's newest items up to `lastSeq`, oldest first. */
async function readItems(db: Database, id: string, lastSeq: number, room: number) {
  const own = db.selectFrom("conversation_items").select(["seq", "item"]).where("conversation_id", "=", id);
  const items: Item[] = [];
  let newestSeq = 0;
  for (let [seq, size] = [lastSeq, 0]; size < room; await nextTurn()) {
    const rows = await own.where("seq", "<=", seq).orderBy("seq", "desc").limit(ITEMS_AT_A_TIME).execute();
    for (const row of rows) {
      items.push(parseItem(row));
      [newestSeq, seq, size] = [newestSeq || row.seq, row.seq - 1, size + row.item.length];
    }
    if (rows.length < ITEMS_AT_A_TIME) break;
  }
  return { items: items.reverse(), conversationSeq: newestSeq };
}

export async function readConversation(db: Database, tenant: string, id: string): Promise<History> {
  const { container_id: containerId } = await getConversation(db, tenant, id, "conversation");
  return { containerId, ...(await readItems(db, id, Number.MAX_SAFE_INTEGER, MAX_HISTORY_CHARACTERS)) };
}

/** All up to and with a response. A deleted one ends it: what came before is forgotten too. */
export async function readResponses(db: Database, tenant: string, lastId: string): Promise<History> {
  const own = db.selectFrom("responses").where("tenant", "=", tenant);
  const links = own.select(["id", "previous_id", "container_id", "conversation_id", "conversation_seq"]);
  const find = (id: string) => links.where("id", "=", id).executeTakeFirst();
  const last = await own.select(["ended_at", "settings"]).where("id", "=", lastId).executeTakeFirst();
  const param = "previous_response_id";
  if (!last) throw new ThreadboxError("not_found", `Previous response with id '${lastId}' not found.`, { param });
  if (last.ended_at === null)
    throw new ThreadboxError("invalid_request", `Response ${lastId} is in progress.`, { param });
  const newestFirst: Item[][] = [];
  let containerId: string | null = null;
  let room = MAX_HISTORY_CHARACTERS;
  for (let link = await find(lastId); link && room > 0; link = await find(link.previous_id ?? "")) {
    const items = db.selectFrom("response_items").select("item").where("response_id", "=", link.id);
    const rows = await items.orderBy("seq").execute();
    room = rows.reduce((left, { item }) => left - item.length, room);
    newestFirst.push(rows.map(parseItem));
    containerId ??= link.container_id;
    if (link.conversation_id) {
      newestFirst.push((await readItems(db, link.conversation_id, link.conversation_seq ?? 0, room)).items);
    }
    await nextTurn();
  }
  return { items: newestFirst.reverse().flat(), containerId, model: JSON.parse(last.settings).model };
}
