import { ThreadboxError } from "../../errors.js";
import { shuttingDown } from "../../sandbox/pool.js";
import { KiB } from "../../sizes.js";
import { newId } from "../../store/ids.js";
import type { Page, PageRequest } from "../../store/paging.js";
import { now } from "../../store/schema.js";
import { ConversationLocks } from "./conversations/locks.js";
import { getConversation, setContainer } from "./conversations/records.js";
import { ResponsesElsewhere } from "./elsewhere.js";
import { bytesIn } from "./item-batches.js";
import type { Item } from "./items.js";
import { type Followable, INTERRUPTED, LiveResponse } from "./live-response.js";
import { checkPrompt, checkToolChoice, type Prompt, readPrompt } from "./prompt.js";
import { endResponse, getResponse, insertItems, insertResponse, listInput, type ResponseRecord } from "./records.js";
import type { ResponseRequest, ResponsesContext } from "./request.js";
import { openCodeTool, openSearchTool } from "./tools.js";

/** How long after its end the stream of a background response can be taken up again. */
const RESUMABLE_MS = 300_000;
/** Within the grace that the quota gives to messages. */
const SMALL_INPUT_BYTES = 32 * KiB;
const DAY_SECONDS = 86_400;
const DELETED_AT_A_TIME = 200;

/** OpenAI's Responses, on the model loop that runs use. */
export class Responses {
  readonly #context: ResponsesContext;
  readonly #live = new Map<string, LiveResponse>();
  /** Ends that a full disk kept out of the store. */
  readonly #unstored = new Set<ResponseRecord>();
  readonly #elsewhere: ResponsesElsewhere;
  readonly #locks: ConversationLocks;
  #isClosing = false;

  constructor(context: ResponsesContext) {
    this.#context = context;
    this.#elsewhere = new ResponsesElsewhere(context.replicas, this.#live);
    this.#locks = new ConversationLocks(context.holds);
  }

  /** Checks the request, readies its tools and starts the model. `signal` gives up the wait for files to be read. */
  async create(request: ResponseRequest, signal: AbortSignal): Promise<{ live: LiveResponse; prompt: Prompt }> {
    const { tenant, conversationId } = request;
    checkToolChoice(request);
    if (this.#isClosing) throw shuttingDown();
    const unlock = conversationId ? await this.#locks.take(tenant, conversationId) : () => {};
    try {
      const prompt = await readPrompt(this.#context, request, signal);
      if (request.isAnswered) await checkPrompt(this.#context, request, prompt);
      const live = await this.#start(request, prompt);
      void live.ended.then(unlock);
      return { live, prompt };
    } catch (error) {
      unlock();
      throw error;
    }
  }

  async #start(request: ResponseRequest, prompt: Prompt): Promise<LiveResponse> {
    const context = this.#context;
    const { tenant, previousId, loop } = request;
    const { history, input, system, turns } = prompt;
    const search = await openSearchTool(context, request);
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
    await this.#store(response, request, prompt);
    if (this.#isClosing) throw shuttingDown();
    const plan = { ...request, input, loop: { ...loop, tenant, instructions, turns, code, search } };
    const live = new LiveResponse(context, response, plan);
    this.#live.set(live.id, live);
    const isResumable = request.isBackground && loop.isLive;
    void live.ended.then((ended) => {
      if (!live.isEndStored) this.#unstored.add(ended);
      setTimeout(() => this.#live.delete(live.id), isResumable ? RESUMABLE_MS : 0).unref();
    });
    return live;
  }

  async #store(response: ResponseRecord, request: ResponseRequest, { history, input }: Prompt): Promise<void> {
    const { store, quota } = this.#context;
    const { tenant, conversationId = null, isStored, unstoredHistory } = request;
    if (!isStored && !conversationId) return;
    if (conversationId) await this.#checkRoom(tenant, (await bytesIn(input)) * (isStored ? 2 : 1));
    await quota.write(tenant, async (db) => {
      if (conversationId && response.containerId) {
        await setContainer(db, await getConversation(db, tenant, conversationId), response.containerId);
      }
      if (!isStored) return;
      const conversation = { conversation_id: conversationId, conversation_seq: history.conversationSeq ?? null };
      await insertResponse(db, response, { owner: store.lease.id, ...conversation });
      // What only a connection knew is stored with it, or the next response would silently lack it.
      await insertItems(db, response.id, "input", [...(unstoredHistory?.items ?? []), ...input]);
    });
  }

  /** A conversation gets a response's input only at its end, when it is too late to refuse it. */
  async #checkRoom(tenant: string, bytes: number): Promise<void> {
    const { quota } = this.#context;
    await quota.check(tenant);
    if (bytes > Math.max(SMALL_INPUT_BYTES, await quota.roomFor(tenant))) throw quota.exceeded("input");
  }

  get(tenant: string, id: string): Promise<ResponseRecord> {
    return getResponse(this.#context.store.db, tenant, id);
  }

  /** The events of a response that is in progress, or was streamed in the background a moment ago. */
  async resume(tenant: string, id: string): Promise<Followable> {
    await this.get(tenant, id);
    const live = this.#live.get(id) ?? (await this.#elsewhere.find(id));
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
    const { ending } = await this.get(tenant, id);
    await (this.#live.get(id)?.stop() ?? (ending ? undefined : this.#elsewhere.stop(id)));
    await this.#end(tenant, id, { status: "cancelled" });
    return this.get(tenant, id);
  }

  /** Its container stays until it expires. */
  async delete(tenant: string, id: string): Promise<void> {
    await this.cancel(tenant, id);
    await this.#context.store.erase((db) => db.deleteFrom("responses").where("id", "=", id).execute(), { tenant });
    this.#live.delete(id);
  }

  #end(tenant: string, id: string, ending: ResponseRecord["ending"]): Promise<void> {
    return this.#context.store.write((db) => endResponse(db, { id, ending, endedAt: now(), usage: null }), { tenant });
  }

  /** Fails the responses that a dead process or a full disk left in progress, and removes those past the retention period. */
  async keepUp(): Promise<void> {
    const { store, interpreter } = this.#context;
    for (const response of this.#unstored) {
      await store.write((db) => endResponse(db, response), { tenant: response.tenant });
      this.#unstored.delete(response);
    }
    const all = store.db.selectFrom("responses").select(["tenant", "id"]);
    for (const { tenant, id, owner } of await all.select("owner").where("owner", "is not", null).execute()) {
      if (!(await store.lease.isAlive(owner ?? ""))) await this.#end(tenant, id, INTERRUPTED);
    }
    const { retainDays } = interpreter.settings;
    if (retainDays === undefined) return;
    const old = await all
      .where("ended_at", "<", now() - retainDays * DAY_SECONDS)
      .limit(DELETED_AT_A_TIME)
      .execute();
    for (const tenant of new Set(old.map(({ tenant }) => tenant))) {
      const ids = old.filter((response) => response.tenant === tenant).map(({ id }) => id);
      await store.write((db) => db.deleteFrom("responses").where("id", "in", ids).execute(), {
        tenant,
        durable: false,
      });
    }
  }

  async drain(): Promise<void> {
    this.#isClosing = true;
    await Promise.all([...this.#live.values()].map(({ ended }) => ended));
  }

  async close(): Promise<void> {
    this.#isClosing = true;
    await Promise.all([...this.#live.values()].map((live) => live.stop(INTERRUPTED)));
  }
}
