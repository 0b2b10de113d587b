import { isDeepStrictEqual } from "node:util";
import { ThreadboxError, unlessNotFound } from "../../errors.js";
import type { FileRecord } from "../../files/files.js";
import { safeFilename } from "../../files/names.js";
import type { FunctionCall } from "../../model/conversation.js";
import { estimateTokens } from "../../model/fitting.js";
import { checkImage } from "../../model/images.js";
import { parseObject } from "../../model/servers/reply.js";
import { nextTurn } from "../../next-turn.js";
import { newId } from "../../store/ids.js";
import { now } from "../../store/schema.js";
import { type GivenFile, type GivenItem, type GivenPart, ID_PREFIXES, type Item, type Part } from "./items.js";
import { findCall, findItem } from "./records.js";
import type { ResponsesContext } from "./request.js";

const param = "input";
const ITEMS_AT_A_TIME = 50;
const UPLOAD_SECONDS = 86_400;
/** With the interpreter, other files are data: code reads them better than the model would. */
const DOCUMENT = /\.(pdf|docx|pptx)$/i;

/** How much of files' text the model may be given. */
interface Room {
  hasInterpreter: boolean;
  /** A file that cannot be read, or does not fit, is only named. */
  mayBeUnread: boolean;
  tokens: number;
}

type FilePart = Extract<Part, { type: "file" }>;

function unreadFilesIn(items: Item[]): FilePart[] {
  const parts = items.flatMap((item) => ("content" in item ? item.content : []));
  return parts.filter((part): part is FilePart => part.type === "file" && part.text === undefined);
}

function isSameCall(a: FunctionCall, b: FunctionCall): boolean {
  return a.id === b.id && a.name === b.name && isDeepStrictEqual(parseObject(a.arguments), parseObject(b.arguments));
}

/** Turns what a client sent into items: follows references, stores inline files and reads their text. */
export class InputReader {
  readonly #context: ResponsesContext;
  readonly #tenant: string;
  readonly #signal: AbortSignal;
  readonly #keepsFiles: boolean;

  constructor(context: ResponsesContext, tenant: string, signal: AbortSignal, { keepsFiles = false } = {}) {
    this.#context = context;
    this.#tenant = tenant;
    this.#signal = signal;
    this.#keepsFiles = keepsFiles;
  }

  /** Items that the history holds already, by the ids in `seen`, are left out. */
  async read(input: GivenItem[], seen: Set<string>): Promise<Item[]> {
    const items: Item[] = [];
    for (const [index, given] of input.entries()) {
      if (index % ITEMS_AT_A_TIME === ITEMS_AT_A_TIME - 1) await nextTurn();
      if (given.type === "reference" && seen.has(given.id)) continue;
      const stored = await this.#stored(given);
      if (stored && seen.has(stored.id)) continue;
      const item = stored ?? (await this.#fresh(given));
      if (!item.id || seen.has(item.id)) item.id = newId(ID_PREFIXES[item.type]);
      seen.add(item.id);
      items.push(item);
    }
    return items;
  }

  /** Gives each file the text that the model is told of it. The newest have the first claim to `room`. */
  async describeFiles(input: Item[], history: Item[], room: Room): Promise<void> {
    for (const part of unreadFilesIn(input)) part.text = await this.#describe(part, room);
    for (const part of unreadFilesIn(history).reverse()) {
      const isThere = await this.#context.files.get(this.#tenant, part.fileId).catch(unlessNotFound);
      if (isThere) part.text = await this.#describe(part, room);
    }
  }

  /** A client has a call's results and a reply's state only if it asked for them, so the stored item is the fuller one. */
  async #stored(given: GivenItem): Promise<Item | undefined> {
    const { db } = this.#context.store;
    if (["message", "result", "compaction"].includes(given.type)) return undefined;
    const stored = given.id ? await findItem(db, this.#tenant, given.id) : undefined;
    if (given.type === "function") {
      const made = stored ?? (await findCall(db, this.#tenant, given.call.id));
      if (made?.type === "function" && isSameCall(made.call, given.call)) given.reply = made.reply;
    } else if (given.type === "answer") {
      // The client may have edited its text.
      if (stored?.type === "answer" && stored.text === given.text) given.reply = stored.reply;
    } else if (given.type === "reference" || stored?.type === given.type) {
      return stored && { ...stored, reply: ("reply" in given && given.reply) || stored.reply };
    }
    return undefined;
  }

  async #fresh(given: GivenItem): Promise<Item> {
    if (given.type === "reference") {
      const message = `Item with id '${given.id}' not found. The items of a response with 'store: false' are not kept.`;
      throw new ThreadboxError("not_found", message, { param });
    }
    const identity = { id: given.id ?? "", status: given.status ?? "completed" } as const;
    if (!("content" in given)) return { ...given, ...identity };
    const content: Part[] = [];
    for (const part of given.content) content.push(await this.#part(part));
    return { ...given, ...identity, content };
  }

  async #part(part: GivenPart): Promise<Part> {
    if (part.type === "image_file") await checkImage(this.#context.files, this.#tenant, part.fileId, param);
    if (part.type !== "file" && part.type !== "file_data") return part;
    const file = await this.#fileOf(part);
    return { type: "file", fileId: file.id, filename: file.filename };
  }

  async #fileOf(part: GivenFile): Promise<Pick<FileRecord, "id" | "filename">> {
    const { files, store } = this.#context;
    const tenant = this.#tenant;
    if (part.type === "file") return files.get(tenant, part.fileId, { param });
    const blob = await files.stage(tenant, [part.bytes]);
    const filename = safeFilename(part.filename);
    // A client that keeps the history itself sends the same bytes with every request.
    const earlier = await store.db
      .selectFrom("files")
      .select(["id", "filename"])
      .where((eb) => eb.and({ blob: blob.hash, tenant, filename }))
      .where("expires_at", this.#keepsFiles ? "is" : ">", this.#keepsFiles ? null : now() + UPLOAD_SECONDS / 24)
      .executeTakeFirst();
    const expiresAfterSeconds = this.#keepsFiles ? undefined : UPLOAD_SECONDS;
    if (!earlier) return files.commit(tenant, blob, { filename, purpose: "user_data", expiresAfterSeconds });
    await files.discard(blob);
    return earlier;
  }

  async #describe({ fileId, filename }: FilePart, room: Room): Promise<string> {
    const { retrieval } = this.#context;
    const heading = `[Attached file ${JSON.stringify(filename)}]`;
    if (room.hasInterpreter && !DOCUMENT.test(filename)) return heading;
    const [document] = await retrieval.whenReady({ tenant: this.#tenant, fileIds: [fileId] }, { signal: this.#signal });
    const text = document && document.tokens <= room.tokens ? await retrieval.wholeText(document) : "";
    if (text && estimateTokens(text) <= room.tokens) {
      room.tokens -= estimateTokens(text);
      return `${heading}\n${text}\n[End of file]`;
    }
    if (room.mayBeUnread) return heading;
    if (document?.status === "in_progress") throw new ThreadboxError("overloaded", `${filename} is still being read.`);
    const reason = document?.error?.message ?? "It is too long for the prompt. Use file_search or code_interpreter.";
    throw new ThreadboxError("invalid_request", `The model cannot be given ${filename}. ${reason}`, { param });
  }
}
