import { type Generated, sql } from "kysely";
import type { Database } from "../../store/schema.js";

declare module "../../store/schema.js" {
  interface Tables {
    /** While one lives, its thread may know of later activity than `last_active_at`. */
    containers: Container & { seq: Generated<number> };
  }
}

/** An OpenAI container. It is also the `ThreadRef` of its thread. */
export interface Container {
  id: string;
  tenant: string;
  name: string;
  created_at: number;
  last_active_at: number;
  idle_minutes: number;
  memory: number;
  /** Null once it has expired. */
  thread_key: number | null;
}

export type LiveContainer = Container & { thread_key: number };

/** Cells reach a container through its thread, and a long one counts until its end. */
export const lastActive = sql<number>`(SELECT max(moment) FROM (
  SELECT containers.last_active_at AS moment
  UNION ALL SELECT threads.touched_at
  UNION ALL SELECT (SELECT finished_at FROM steps WHERE thread_key = threads.key ORDER BY seq DESC LIMIT 1)
) moments)`;

export function selectContainers(db: Database) {
  return db
    .selectFrom("containers")
    .leftJoin("threads", "threads.key", "containers.thread_key")
    .select(["containers.id", "containers.tenant", "containers.created_at", "containers.memory"])
    .select(["name", "idle_minutes", "thread_key", lastActive.as("last_active_at")]);
}
