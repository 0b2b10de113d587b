import { z } from "zod";
import { ThreadboxError } from "../../errors.js";
import type { ThreadRef } from "../../interpreter/cells/step.js";
import { limitsFor } from "../../interpreter/context.js";
import { ensureThread, getThread, type ThreadRecord } from "../../interpreter/threads/records.js";
import { cannotFit } from "../../interpreter/workspace/attachments.js";
import { checkImage } from "../../model/images.js";
import { stringifyInTurns } from "../../next-turn.js";
import { getStore, useStore } from "../../retrieval/records.js";
import { insertStore } from "../../retrieval/stores.js";
import { formatSize } from "../../sizes.js";
import { newId } from "../../store/ids.js";
import type { Page, PageRequest } from "../../store/paging.js";
import { type Database, now } from "../../store/schema.js";
import { contentOf } from "./content.js";
import { addLinks, checkFiles, type FileUse, forAnyTool, type Link, listLinks, replaceLinks } from "./linked-files.js";
import {
  getMessage,
  insertMessage,
  listMessages,
  type Message,
  type MessageRow,
  messageHolder,
  NewMessage,
  updateMessage,
  withFiles,
} from "./messages.js";
import { type AssistantsContext, resolveResources, ToolResources } from "./resources.js";
import type { RunTransitions } from "./runs/transitions.js";
import { hasCode, isSearch, Metadata } from "./settings.js";
import { holderOf, readThread, setSettings, type Thread, touchThread } from "./thread-records.js";

export const NewMessages = z.array(NewMessage).max(1000);

export const ThreadChanges = z.strictObject({ metadata: Metadata.nullish(), tool_resources: ToolResources.nullish() });
export type ThreadChanges = z.infer<typeof ThreadChanges>;

export const NewThread = ThreadChanges.extend({ messages: NewMessages.nullish() });
export type NewThread = z.infer<typeof NewThread>;

/** A message's files that serve any tool, and those that name theirs. */
function filesOf({ file_ids, attachments }: NewMessage): { plain: FileUse[]; attached: FileUse[] } {
  const unnamed = (attachments ?? []).filter(({ tools }) => !tools?.length).map(({ file_id }) => file_id);
  const attached = (attachments ?? []).flatMap(({ file_id: id, tools }) =>
    tools?.length ? [{ id, forCode: hasCode(tools), forSearch: tools.some(isSearch) }] : [],
  );
  return { plain: forAnyTool([...(file_ids ?? []), ...unnamed]), attached };
}

/** The interpreter's threads, with what the Assistants API adds: messages, metadata and files. */
export class Threads {
  readonly #context: AssistantsContext;
  readonly #transitions: RunTransitions;

  constructor(context: AssistantsContext, transitions: RunTransitions) {
    this.#context = context;
    this.#transitions = transitions;
  }

  /** It reads files, so call it before the write that adds the messages. */
  async checkImages(tenant: string, messages: NewMessage[]): Promise<void> {
    const parts = messages.flatMap(({ content }) => contentOf(content));
    const ids = parts.flatMap((part) => (part.type === "image_file" ? [part.image_file.file_id] : []));
    for (const id of new Set(ids)) await checkImage(this.#context.files, tenant, id);
  }

  /** Call it inside a write. */
  async insert(db: Database, ref: ThreadRef, { messages, ...changes }: NewThread): Promise<void> {
    await ensureThread(db, ref);
    await this.#change(db, ref, changes);
    await this.append(db, ref, messages ?? []);
  }

  async create(tenant: string, given: NewThread): Promise<Thread> {
    const ref = { tenant, id: newId("thread_") };
    await this.checkImages(tenant, given.messages ?? []);
    await this.#context.quota.write(tenant, (db) => this.insert(db, ref, given));
    return this.#placeFiles(ref);
  }

  get(ref: ThreadRef): Promise<Thread> {
    return readThread(this.#context.store.db, ref);
  }

  async update(ref: ThreadRef, changes: ThreadChanges): Promise<Thread> {
    await this.#context.quota.write(ref.tenant, (db) => this.#change(db, ref, changes));
    return changes.tool_resources ? this.#placeFiles(ref) : this.get(ref);
  }

  async #change(db: Database, ref: ThreadRef, { metadata, tool_resources }: ThreadChanges): Promise<void> {
    const thread = await getThread(db, ref);
    const { files, storeId } = await resolveResources(db, this.#context, ref.tenant, { tool_resources });
    if (files) await replaceLinks(db, holderOf(thread), files);
    if (files) await this.#checkFit(db, thread);
    const json = metadata === undefined ? undefined : JSON.stringify(metadata ?? {});
    await setSettings(db, thread, { metadata: json, vector_store_id: storeId });
    await touchThread(db, thread.key);
  }

  async #checkFit(db: Database, thread: ThreadRecord): Promise<void> {
    const { storage } = limitsFor(this.#context.interpreter.settings, thread);
    const { bytes } = await db
      .selectFrom("linked_files")
      .innerJoin("files", "files.id", "linked_files.id")
      .select((eb) => eb.fn.sum<number>("bytes").as("bytes"))
      .where("linked_files.thread_key", "=", thread.key)
      .where("for_search", "=", 0)
      .executeTakeFirstOrThrow();
    if (bytes > storage) throw cannotFit(`they take ${formatSize(bytes)}, and the limit is ${formatSize(storage)}`);
  }

  /** Files meant for code go into /mnt/data at once, so that the execution API finds them too. */
  async #placeFiles(ref: ThreadRef): Promise<Thread> {
    const thread = await this.get(ref);
    const ids = thread.files.filter(({ for_search }) => !for_search).map(({ id }) => id);
    // The change is stored by now. The next run tries again, and reports what is wrong.
    if (ids.length > 0) await this.#context.interpreter.attach(ref, ids).catch(() => {});
    return thread;
  }

  async #addToStore(db: Database, ref: ThreadRef, uses: FileUse[]): Promise<void> {
    if (uses.length === 0) return;
    const thread = await readThread(db, ref);
    const store = thread.vector_store_id
      ? await useStore(db, await getStore(db, ref.tenant, thread.vector_store_id))
      : await insertStore(db, ref.tenant, {});
    if (!thread.vector_store_id) await setSettings(db, thread, { vector_store_id: store.id, made_store_id: store.id });
    const entries = uses.map(({ id }) => ({ fileId: id }));
    await this.#context.retrieval.entries.insert(db, store, entries, "attachments");
  }

  /** Call it inside a write, on a thread that no run has locked. */
  async append(db: Database, ref: ThreadRef, messages: NewMessage[]): Promise<MessageRow[]> {
    if (messages.length === 0) return [];
    const thread = await getThread(db, ref);
    const given = messages.map((message) => ({ message, ...filesOf(message) }));
    const param = messages.some(({ file_ids }) => file_ids) ? "file_ids" : "attachments";
    await checkFiles(
      db,
      this.#context.files,
      ref.tenant,
      given.flatMap(({ plain, attached }) => [...plain, ...attached]),
      param,
    );
    const rows: MessageRow[] = [];
    for (const { message, plain, attached } of given) {
      const row = await insertMessage(db, {
        thread_key: thread.key,
        thread_id: thread.id,
        role: message.role,
        status: "completed",
        finished_at: now(),
        metadata: JSON.stringify(message.metadata ?? {}),
        content: await stringifyInTurns(contentOf(message.content)),
      });
      await addLinks(db, messageHolder(row), [...plain, ...attached]);
      rows.push(row);
    }
    // An attachment is searched through the thread's store, and not as a plain file too.
    const forCells = (attached: FileUse[]): FileUse[] =>
      attached.filter(({ forCode }) => forCode).map((use) => ({ ...use, forSearch: false }));
    await addLinks(
      db,
      holderOf(thread),
      given.flatMap(({ plain, attached }) => [...plain, ...forCells(attached)]),
    );
    const attachments = given.flatMap(({ attached }) => attached);
    if (attachments.some(({ forCode }) => forCode)) await this.#checkFit(db, thread);
    await this.#addToStore(
      db,
      ref,
      attachments.filter(({ forSearch }) => forSearch),
    );
    await touchThread(db, thread.key);
    return rows;
  }

  async addMessage(ref: ThreadRef, given: NewMessage): Promise<Message> {
    await this.checkImages(ref.tenant, [given]);
    const message = await this.#context.quota.write(ref.tenant, async (db) => {
      const run = await this.#transitions.activeRun(db, (await getThread(db, ref)).key);
      if (run)
        throw new ThreadboxError("invalid_request", `Can't add messages to ${ref.id} while a run ${run.id} is active.`);
      const [row] = await this.append(db, ref, [given]);
      return withFiles(db, row as MessageRow);
    });
    if (message.files.length > 0) await this.#placeFiles(ref);
    return message;
  }

  getMessage(ref: ThreadRef, id: string): Promise<Message> {
    return getMessage(this.#context.store.db, ref, id);
  }

  listMessages(ref: ThreadRef, page: PageRequest & { run_id?: string }): Promise<Page<Message>> {
    return listMessages(this.#context.store.db, ref, page);
  }

  listMessageFiles(message: Message, page: PageRequest): Promise<Page<Link>> {
    return listLinks(this.#context.store.db, messageHolder(message), page);
  }

  setMessageMetadata(ref: ThreadRef, id: string, metadata: Metadata | null | undefined): Promise<Message> {
    return this.#context.quota.write(ref.tenant, async (db) => {
      const message = await getMessage(db, ref, id);
      return metadata === undefined ? message : updateMessage(db, id, { metadata: JSON.stringify(metadata ?? {}) });
    });
  }

  /** Its files stay with the thread. */
  async deleteMessage(ref: ThreadRef, id: string): Promise<void> {
    await this.#context.store.write(
      async (db) => {
        const { status, run_id } = await getMessage(db, ref, id);
        if (status === "in_progress") {
          throw new ThreadboxError("invalid_request", `Can't delete ${id} while the run ${run_id} is writing it.`);
        }
        await db.deleteFrom("messages").where("id", "=", id).execute();
      },
      { tenant: ref.tenant },
    );
  }
}
