import { ThreadboxError } from "../../errors.js";
import type { FileRecord } from "../../files/files.js";
import { safeFilename } from "../../files/names.js";
import { estimateTokens } from "../../model/fitting.js";
import { checkImage } from "../../model/images.js";
import { newId } from "../../store/ids.js";
import { now } from "../../store/schema.js";
import { type GivenFile, type GivenItem, type GivenPart, ID_PREFIXES, type Item, type Part } from "./items.js";
import { findItem } from "./records.js";
import type { ResponseRequest, ResponsesContext } from "./request.js";

const param = "input";
const UPLOAD_SECONDS = 86_400;
/** With the interpreter, other files are data: code reads them better than the model would. */
const DOCUMENT = /\.(pdf|docx|pptx)$/i;

/** Turns what a client sent into items: follows references, stores inline files and reads their text. */
export class InputReader {
  readonly #context: ResponsesContext;
  readonly #request: ResponseRequest;
  readonly #signal: AbortSignal;
  /** The tokens that the text of further files may take. */
  #room: number;

  constructor(context: ResponsesContext, request: ResponseRequest, signal: AbortSignal) {
    this.#context = context;
    this.#request = request;
    this.#signal = signal;
    this.#room = context.model.settings.contextTokens / 2;
  }

  /** Items that the history holds already are left out. */
  async read(history: Item[]): Promise<Item[]> {
    const seen = new Set(history.map(({ id }) => id));
    const items: Item[] = [];
    for (const given of this.#request.input) {
      const stored = await this.#stored(given);
      if (stored && seen.has(stored.id)) continue;
      const item = stored ?? (await this.#fresh(given));
      if (!item.id || seen.has(item.id)) item.id = newId(ID_PREFIXES[item.type]);
      seen.add(item.id);
      items.push(item);
    }
    return items;
  }

  /** A client has a call's results only if it asked for them, so the stored call is the fuller one. */
  async #stored({ type, id }: GivenItem): Promise<Item | undefined> {
    if (!id || !["reference", "code", "search"].includes(type)) return undefined;
    return findItem(this.#context.store.db, this.#request.tenant, id);
  }

  async #fresh(given: GivenItem): Promise<Item> {
    if (given.type === "reference") {
      const message = `Item with id '${given.id}' not found. The items of a response with 'store: false' are not kept.`;
      throw new ThreadboxError("not_found", message, { param });
    }
    const identity = { id: given.id ?? "", status: "completed" } as const;
    if (!("content" in given)) return { ...given, ...identity };
    const content: Part[] = [];
    for (const part of given.content) content.push(await this.#part(part));
    return { ...given, ...identity, content };
  }

  async #part(part: GivenPart): Promise<Part> {
    if (part.type === "image_file") await checkImage(this.#context.files, this.#request.tenant, part.fileId, param);
    if (part.type !== "file" && part.type !== "file_data") return part;
    const file = await this.#fileOf(part);
    return { type: "file", fileId: file.id, filename: file.filename, text: await this.#describe(file) };
  }

  async #fileOf(part: GivenFile): Promise<Pick<FileRecord, "id" | "filename">> {
    const { files, store } = this.#context;
    const { tenant } = this.#request;
    if (part.type === "file") return files.get(tenant, part.fileId, { param });
    const blob = await files.stage(tenant, [part.bytes]);
    const filename = safeFilename(part.filename);
    // A client that keeps the history itself sends the same bytes with every request.
    const earlier = await store.db
      .selectFrom("files")
      .select(["id", "filename"])
      .where((eb) => eb.and({ blob: blob.hash, tenant, filename }))
      .where("expires_at", ">", now() + UPLOAD_SECONDS / 24)
      .executeTakeFirst();
    if (!earlier)
      return files.commit(tenant, blob, { filename, purpose: "user_data", expiresAfterSeconds: UPLOAD_SECONDS });
    await files.discard(blob);
    return earlier;
  }

  async #describe({ id, filename }: Pick<FileRecord, "id" | "filename">): Promise<string> {
    const { retrieval } = this.#context;
    const { tenant, container } = this.#request;
    const heading = `[Attached file ${JSON.stringify(filename)}]`;
    if (container && !DOCUMENT.test(filename)) return heading;
    const [document] = await retrieval.whenReady({ tenant, fileIds: [id] }, { signal: this.#signal });
    const text = document && document.tokens <= this.#room ? await retrieval.wholeText(document) : "";
    if (text && estimateTokens(text) <= this.#room) {
      this.#room -= estimateTokens(text);
      return `${heading}\n${text}\n[End of file]`;
    }
    if (container) return heading;
    if (document?.status === "in_progress") throw new ThreadboxError("overloaded", `${filename} is still being read.`);
    const reason = document?.error?.message ?? "It is too long for the prompt. Use file_search or code_interpreter.";
    throw new ThreadboxError("invalid_request", `The model cannot be given ${filename}. ${reason}`, { param });
  }
}
