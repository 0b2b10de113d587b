import { sql } from "kysely";
import { z } from "zod";
import { ThreadboxError, unlessNotFound } from "../../errors.js";
import type { Interpreter } from "../../interpreter/interpreter.js";
import { ensureThread } from "../../interpreter/threads/records.js";
import { formatSize, GiB } from "../../sizes.js";
import { newId } from "../../store/ids.js";
import { type Page, type PageRequest, readPage } from "../../store/paging.js";
import { type Database, now } from "../../store/schema.js";
import type { Store } from "../../store/store.js";
import type { Quota } from "../../tenants/quota.js";
import { type Container, type LiveContainer, lastActive, selectContainers } from "./records.js";

export const MemoryLimit = z.enum(["1g", "4g", "16g", "64g"]);
export type MemoryLimit = z.infer<typeof MemoryLimit>;

const DEFAULT_IDLE_MINUTES = 20;
/** The name of a container that a response made for itself. */
export const AUTOMATIC = "auto";
/** A year, the longest that a client can ask for. */
const KEPT_IDLE_MINUTES = 525_600;
/** How long an expired container is still listed. */
const REMEMBERED_SECONDS = 30 * 86_400;

export interface ContainerRequest {
  name: string;
  fileIds?: string[];
  /** Without it, the service's own limit. */
  memoryLimit?: MemoryLimit;
  idleMinutes?: number;
}

export function bytesOf(limit: MemoryLimit): number {
  return Number.parseInt(limit, 10) * GiB;
}

/** Puts off an automatic container's expiry while something keeps it, or gives it back the usual one. */
export async function setKept(db: Database, ref: { tenant: string; id: string }, isKept: boolean): Promise<void> {
  const [from, to] = isKept ? [DEFAULT_IDLE_MINUTES, KEPT_IDLE_MINUTES] : [KEPT_IDLE_MINUTES, DEFAULT_IDLE_MINUTES];
  await db
    .updateTable("containers")
    .set({ idle_minutes: to })
    .where((eb) => eb.and({ ...ref, name: AUTOMATIC, idle_minutes: from }))
    .execute();
}

/** OpenAI's containers: threads that have a name, a memory limit of their own and an expiry. */
export class Containers {
  readonly #store: Store;
  readonly #quota: Quota;
  readonly #interpreter: Interpreter;

  constructor({ store, quota, interpreter }: { store: Store; quota: Quota; interpreter: Interpreter }) {
    this.#store = store;
    this.#quota = quota;
    this.#interpreter = interpreter;
  }

  /** Starts no sandbox. If a file is unknown or cannot fit, nothing is left behind. */
  async create(tenant: string, request: ContainerRequest): Promise<LiveContainer> {
    const { name, fileIds = [], memoryLimit, idleMinutes = DEFAULT_IDLE_MINUTES } = request;
    const { maxMemory, sandbox } = this.#interpreter.settings;
    const memory = memoryLimit && bytesOf(memoryLimit);
    if (memory && memory > maxMemory) {
      const message = `'memory_limit' may be at most ${formatSize(maxMemory)} on this service (--max-memory).`;
      throw new ThreadboxError("invalid_request", message, { param: "memory_limit" });
    }
    const ref = { tenant, id: newId("cntr_", 48) };
    const container = await this.#quota.write(tenant, async (db) => {
      const { key, created_at } = await ensureThread(db, ref, memory);
      const times = { created_at, last_active_at: created_at, idle_minutes: idleMinutes };
      const row = { ...ref, ...times, name, memory: memory ?? sandbox.memory, thread_key: key };
      await db.insertInto("containers").values(row).execute();
      return row;
    });
    try {
      if (fileIds.length > 0) await this.#interpreter.attach(ref, fileIds);
      return container;
    } catch (error) {
      await this.delete(tenant, ref.id);
      throw error;
    }
  }

  /** An expired one too. `param` names the request field that held the id, for the error. */
  async get(tenant: string, id: string, param?: string): Promise<Container> {
    await this.#expire({ tenant, id });
    const own = selectContainers(this.#store.db).where("containers.tenant", "=", tenant);
    const container = await own.where("containers.id", "=", id).executeTakeFirst();
    if (!container) throw new ThreadboxError("not_found", `Container with id '${id}' not found.`, { param });
    return container;
  }

  /** A container that is about to be used: its idle time begins anew. An expired one is refused. */
  async use(tenant: string, id: string, param?: string): Promise<LiveContainer> {
    const { thread_key, ...container } = await this.get(tenant, id, param);
    const touched_at = now();
    const { numUpdatedRows } = await this.#store.write(
      (db) => db.updateTable("threads").set({ touched_at }).where("key", "=", thread_key).executeTakeFirstOrThrow(),
      { tenant, durable: false },
    );
    if (thread_key === null || !numUpdatedRows) {
      throw new ThreadboxError("invalid_request", "Container is expired. Create a new one.", { param });
    }
    return { ...container, thread_key, last_active_at: touched_at };
  }

  async list(tenant: string, page: PageRequest, name?: string): Promise<Page<Container>> {
    const own = selectContainers(this.#store.db).where("containers.tenant", "=", tenant);
    return readPage(name === undefined ? own : own.where("name", "=", name), "containers", page);
  }

  /** Stops its running cell, and removes its thread with all that it holds. */
  async delete(tenant: string, id: string): Promise<void> {
    await this.get(tenant, id);
    await this.#interpreter.deleteThread({ tenant, id }).catch(unlessNotFound);
    await this.#store.write((db) => db.deleteFrom("containers").where("id", "=", id).execute(), { tenant });
  }

  /** Expires the containers that have been idle too long, and forgets those that expired long ago. */
  async sweep(): Promise<void> {
    await this.#expire();
    const { db } = this.#store;
    const expired = db.selectFrom("containers").where("thread_key", "is", null);
    const old = expired.where("last_active_at", "<", now() - REMEMBERED_SECONDS);
    for (const { tenant } of await old.select("tenant").distinct().execute()) {
      const own = old.select("seq").where("tenant", "=", tenant);
      await this.#store.write((db) => db.deleteFrom("containers").where("seq", "in", own).execute(), { tenant });
    }
  }

  async #expire(only?: { tenant: string; id: string }): Promise<void> {
    let due = selectContainers(this.#store.db)
      .where("thread_key", "is not", null)
      .where("threads.owner", "is", null)
      .where(sql<number>`${lastActive} + 60 * idle_minutes`, "<=", now());
    if (only) due = due.where("containers.tenant", "=", only.tenant).where("containers.id", "=", only.id);
    for (const { tenant, id, last_active_at } of await due.execute()) {
      await this.#store.write(
        (db) => db.updateTable("containers").set({ last_active_at }).where("id", "=", id).execute(),
        { tenant },
      );
      await this.#interpreter.deleteThread({ tenant, id }, last_active_at + 1).catch(unlessNotFound);
    }
  }
}
