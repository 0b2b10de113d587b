import type { Generated } from "kysely";
import { ThreadboxError } from "../../../errors.js";
import { takingTurns } from "../../../next-turn.js";
import { newId } from "../../../store/ids.js";
import { type Database, now, type Tables } from "../../../store/schema.js";
import { setKept } from "../../containers/containers.js";
import { batchesOf } from "../item-batches.js";
import { ID_PREFIXES, type Item } from "../items.js";

declare module "../../../store/schema.js" {
  interface Tables {
    /** `metadata` is JSON. */
    conversations: {
      id: string;
      tenant: string;
      created_at: number;
      touched_at: number;
      container_id: string | null;
      metadata: string;
    };
    /** `item` is JSON. */
    conversation_items: { seq: Generated<number>; conversation_id: string; id: string; item: string };
  }
}

export type ConversationRecord = Tables["conversations"];

/** `param` names the request field that held the id, for the error. */
export async function getConversation(
  db: Database,
  tenant: string,
  id: string,
  param?: string,
): Promise<ConversationRecord> {
  const own = db.selectFrom("conversations").selectAll().where("tenant", "=", tenant);
  const conversation = await own.where("id", "=", id).executeTakeFirst();
  if (!conversation) throw new ThreadboxError("not_found", `Conversation with id '${id}' not found.`, { param });
  return conversation;
}

/** A conversation keeps its automatic container from expiring, until it has another or none. */
export async function setContainer(db: Database, conversation: ConversationRecord, id: string | null): Promise<void> {
  const { tenant, container_id: earlier } = conversation;
  await db.updateTable("conversations").set({ container_id: id }).where("id", "=", conversation.id).execute();
  if (id) await setKept(db, { tenant, id }, true);
  if (!earlier || earlier === id) return;
  const users = db.selectFrom("conversations").select("id").where("tenant", "=", tenant);
  const isShared = await users.where("container_id", "=", earlier).executeTakeFirst();
  if (!isShared) await setKept(db, { tenant, id: earlier }, false);
}

/** The items as they were added: one whose id the conversation has already gets another. */
export async function appendItems(db: Database, conversation_id: string, items: Item[]): Promise<Item[]> {
  const added: Item[] = [];
  const own = db.selectFrom("conversation_items").select("id").where("conversation_id", "=", conversation_id);
  for await (const batch of batchesOf(items)) {
    const ids = batch.map(({ item }) => item.id);
    const taken = new Set((await own.where("id", "in", ids).execute()).map(({ id }) => id));
    const rows = batch.map(({ item, json }) => {
      const named = taken.has(item.id) ? { ...item, id: newId(ID_PREFIXES[item.type]) } : item;
      added.push(named);
      return { conversation_id, id: named.id, item: named === item ? json : JSON.stringify(named) };
    });
    await db.insertInto("conversation_items").values(rows).execute();
  }
  await db.updateTable("conversations").set({ touched_at: now() }).where("id", "=", conversation_id).execute();
  return added;
}

/** A conversation can be of any length, so other requests get their turn meanwhile. */
export async function deleteItems(db: Database, id: string): Promise<void> {
  const some = db.selectFrom("conversation_items").select("seq").where("conversation_id", "=", id).limit(500);
  const deletion = db.deleteFrom("conversation_items").where("seq", "in", some);
  const giveWay = takingTurns();
  while ((await deletion.executeTakeFirstOrThrow()).numDeletedRows > 0) await giveWay();
}
