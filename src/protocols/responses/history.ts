import { ThreadboxError } from "../../errors.js";
import { nextTurn } from "../../next-turn.js";
import { MiB } from "../../sizes.js";
import { type Page, readPage } from "../../store/paging.js";
import type { Database } from "../../store/schema.js";
import { getConversation } from "./conversations/records.js";
import { type Item, parseItem } from "./items.js";

/** Far more than any model's context, unless it is images. */
export const MAX_HISTORY_CHARACTERS = 64 * MiB;
const PAGE = { limit: 500, order: "desc" } as const;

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

type Rows = Page<{ seq: number; item: string }>;

/** Gathers a history from its end, a page at a time, until it is as long as one may be. */
class Gatherer {
  readonly #db: Database;
  readonly #newestFirst: Item[] = [];
  #room = MAX_HISTORY_CHARACTERS;

  constructor(db: Database) {
    this.#db = db;
  }

  get hasRoom(): boolean {
    return this.#room > 0;
  }

  get items(): Item[] {
    return this.#newestFirst.toReversed();
  }

  /** Resolves to the place of the newest item. */
  addConversation(id: string, lastSeq?: number): Promise<number> {
    const own = this.#db.selectFrom("conversation_items").select(["seq", "item"]).where("conversation_id", "=", id);
    return this.#add((seq) => readPage(own.where("seq", "<=", seq), "conversation_items", PAGE), lastSeq);
  }

  async addResponse(id: string): Promise<void> {
    const own = this.#db.selectFrom("response_items").select(["seq", "item"]).where("response_id", "=", id);
    // The index has each side in order, so neither is sorted anew for every page.
    for (const side of ["output", "input"] as const) {
      await this.#add((seq) => readPage(own.where("side", "=", side).where("seq", "<=", seq), "response_items", PAGE));
    }
  }

  async #add(pageUpTo: (seq: number) => Promise<Rows>, lastSeq = Number.MAX_SAFE_INTEGER): Promise<number> {
    let [seq, newestSeq, hasMore] = [lastSeq, 0, true];
    while (hasMore && this.hasRoom) {
      const page = await pageUpTo(seq);
      for (const row of page.items) {
        this.#newestFirst.push(parseItem(row));
        this.#room -= row.item.length;
        newestSeq ||= row.seq;
        seq = row.seq - 1;
      }
      hasMore = page.hasMore;
      await nextTurn();
    }
    return newestSeq;
  }
}

export async function readConversation(db: Database, tenant: string, id: string): Promise<History> {
  const { container_id: containerId } = await getConversation(db, tenant, id, "conversation");
  const history = new Gatherer(db);
  const conversationSeq = await history.addConversation(id);
  return { items: history.items, containerId, conversationSeq };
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
  const history = new Gatherer(db);
  let containerId: string | null = null;
  for (let link = await find(lastId); link && history.hasRoom; link = await find(link.previous_id ?? "")) {
    containerId ??= link.container_id;
    await history.addResponse(link.id);
    if (link.conversation_id) await history.addConversation(link.conversation_id, link.conversation_seq ?? 0);
  }
  return { items: history.items, containerId, model: JSON.parse(last.settings).model };
}
