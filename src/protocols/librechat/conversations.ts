// LibreChat seldom says which conversation a call belongs to, and all its users come with one key.
import { createHash } from "node:crypto";
import type { ThreadRef } from "../../interpreter/cells/step.js";
import { findThread } from "../../interpreter/threads/records.js";
import { newId } from "../../store/ids.js";
import type { Database } from "../../store/schema.js";
import { ID_LENGTH, type StoredFile } from "./storage.js";

export interface Caller {
  tenant: string;
  /** LibreChat's user, where it names one. */
  user?: string;
  /** The same for every call of a conversation, where LibreChat has stateful sessions turned on. */
  hint?: string;
  /** The `session_id` of an earlier result. */
  sessionId?: string;
}

export interface Conversation {
  sessionId: string;
  thread: ThreadRef;
  /** False when it is only inferred from the call's files, which another conversation may hold too. */
  isNamed: boolean;
}

function digest(...parts: string[]): string {
  return createHash("sha256").update(JSON.stringify(parts)).digest("base64url").slice(0, ID_LENGTH);
}

/** `inputs` are the call's files, oldest first. A file that users share never leads to a thread. */
export async function findConversation(db: Database, caller: Caller, inputs: StoredFile[]): Promise<Conversation> {
  const { tenant, user = "", hint, sessionId } = caller;
  const conversation = (sessionId: string, isNamed: boolean): Conversation => {
    return { sessionId, isNamed, thread: { tenant, id: `librechat-${digest(user, sessionId)}` } };
  };
  if (hint) return conversation(digest(user, hint), true);
  // LibreChat may also give an upload's session here, a shared one too. That has no thread.
  const earlier = sessionId ? conversation(sessionId, true) : undefined;
  if (earlier && (await findThread(db, earlier.thread))) return earlier;
  const anchor =
    inputs.findLast(({ origin }) => origin === "generated") ?? inputs.find(({ origin }) => origin === "user");
  return conversation(anchor?.session_id ?? newId("", ID_LENGTH), false);
}
