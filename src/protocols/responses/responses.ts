import { ThreadboxError } from "../../errors.js";
import type { Turn } from "../../model/conversation.js";
import { estimateTokens, fitTurns } from "../../model/fitting.js";
import { checkTools } from "../../model/tools.js";
import { shuttingDown } from "../../sandbox/pool.js";
import { newId } from "../../store/ids.js";
import type { Page, PageRequest } from "../../store/paging.js";
import { now } from "../../store/schema.js";
import { InputReader } from "./input-reader.js";
import type { Item } from "./items.js";
import { INTERRUPTED, LiveResponse } from "./live-response.js";
import { endResponse, getResponse, insertResponse, listInput, type ResponseRecord, readHistory } from "./records.js";
import type { ResponseRequest, ResponsesContext } from "./request.js";
import { openCodeTool, openSearchTool } from "./tools.js";
import { conversationOf } from "./turns.js";

/** How long after its end the stream of a background response can be taken up again. */
const RESUMABLE_MS = 300_000;
const DAY_SECONDS = 86_400;
const DELETED_AT_A_TIME = 200;

/** OpenAI's Responses, on the model loop that runs use. */
export class Responses {
  readonly #context: ResponsesContext;
  readonly #live = new Map<string, LiveResponse>();
  /** Ends that a full disk kept out of the store. */
  readonly #unstored = new Set<ResponseRecord>();
  #isClosing = false;

  constructor(context: ResponsesContext) {
    this.#context = context;
  }

  #checkFit(instructions: string, turns: Turn[]): void {
    // The rest is for the tools and the reply.
    const room = 0.75 * this.#context.model.settings.contextTokens - estimateTokens(instructions);
    if (fitTurns(turns, room)?.length === turns.length) return;
    const message = "The conversation does not fit in the model's context, and 'truncation' is 'disabled'.";
    throw new ThreadboxError("invalid_request", message, { param: "truncation" });
  }

  /** Checks the request, readies its tools and starts the model. `signal` gives up the wait for files to be read. */
  async create(request: ResponseRequest, signal: AbortSignal): Promise<LiveResponse> {
    const context = this.#context;
    const { tenant, previousId, isStored, loop } = request;
    const { store } = context;
    const functions = loop.functions?.map(({ name }) => name) ?? [];
    checkTools({ code: request.container !== undefined, search: !!request.search, functions }, loop.toolChoice);
    const history = previousId ? await readHistory(store.db, tenant, previousId) : { items: [], containerId: null };
    const search = await openSearchTool(context, request);
    const input = await new InputReader(context, request, signal).read(history.items);
    const { system, turns } = conversationOf(history.items, input);
    if (!request.mayTruncate) this.#checkFit([loop.instructions, ...system].join(""), turns);
    const code = await openCodeTool(context, request, history, input);
    const instructions = [loop.instructions, ...system, code?.note].filter(Boolean).join("\n\n");
    const response: ResponseRecord = {
      id: newId("resp_", 48),
      tenant,
      previousId: previousId ?? null,
      containerId: code?.thread.id ?? null,
      createdAt: now(),
      endedAt: null,
      ending: null,
      usage: null,
      settings: request.settings,
      output: [],
    };
    if (isStored) await store.write((db) => insertResponse(db, response, store.lease.id, input));
    if (this.#isClosing) throw shuttingDown();
    const live = new LiveResponse(context, response, { ...loop, tenant, instructions, turns, code, search }, isStored);
    this.#live.set(live.id, live);
    const isResumable = request.isBackground && loop.isLive;
    void live.ended.then((ended) => {
      if (!live.isEndStored) this.#unstored.add(ended);
      setTimeout(() => this.#live.delete(live.id), isResumable ? RESUMABLE_MS : 0).unref();
    });
    return live;
  }

  get(tenant: string, id: string): Promise<ResponseRecord> {
    return getResponse(this.#context.store.db, tenant, id);
  }

  /** The events of a response that is in progress, or was streamed in the background a moment ago. */
  async resume(tenant: string, id: string): Promise<LiveResponse> {
    await this.get(tenant, id);
    const live = this.#live.get(id);
    if (live) return live;
    throw new ThreadboxError(
      "invalid_request",
      "This response can no longer be streamed. Retrieve it without 'stream'.",
      { param: "stream" },
    );
  }

  async listInput(tenant: string, id: string, page: PageRequest): Promise<Page<Item>> {
    await this.get(tenant, id);
    return listInput(this.#context.store.db, id, page);
  }

  /** A finished response is left as it is. */
  async cancel(tenant: string, id: string): Promise<ResponseRecord> {
    await this.get(tenant, id);
    await this.#live.get(id)?.stop();
    await this.#end(id, { status: "cancelled" });
    return this.get(tenant, id);
  }

  /** Its container stays until it expires. */
  async delete(tenant: string, id: string): Promise<void> {
    await this.cancel(tenant, id);
    await this.#context.store.write((db) => db.deleteFrom("responses").where("id", "=", id).execute());
    this.#live.delete(id);
  }

  #end(id: string, ending: ResponseRecord["ending"]): Promise<void> {
    return this.#context.store.write((db) => endResponse(db, { id, ending, endedAt: now(), usage: null }));
  }

  /** Fails the responses that a dead process or a full disk left in progress, and removes those past the retention period. */
  async keepUp(): Promise<void> {
    const { store, interpreter } = this.#context;
    for (const response of this.#unstored) {
      await store.write((db) => endResponse(db, response));
      this.#unstored.delete(response);
    }
    const all = store.db.selectFrom("responses").select("id");
    for (const { id, owner } of await all.select("owner").where("owner", "is not", null).execute()) {
      if (!store.lease.isAlive(owner ?? "")) await this.#end(id, INTERRUPTED);
    }
    const { retainDays } = interpreter.settings;
    if (retainDays === undefined) return;
    const old = all.where("ended_at", "<", now() - retainDays * DAY_SECONDS).limit(DELETED_AT_A_TIME);
    await store.db.deleteFrom("responses").where("id", "in", old).execute();
  }

  async close(): Promise<void> {
    this.#isClosing = true;
    await Promise.all([...this.#live.values()].map((live) => live.stop(INTERRUPTED)));
  }
}
