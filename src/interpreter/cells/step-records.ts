import type { Selectable } from "kysely";
import { ThreadboxError } from "../../errors.js";
import { type Page, type PageRequest, readPage } from "../../store/paging.js";
import { type Database, now, type Tables } from "../../store/schema.js";
import { reviseThread, SCRATCH_PREFIX, type ThreadRecord } from "../threads/records.js";
import type { Execution, FinishedStep, Output, Step, ThreadRef } from "./step.js";

function toStep(row: Selectable<Tables["steps"]> & { thread_id: string }): Step {
  return {
    id: row.id,
    threadId: row.thread_id,
    status: row.status,
    createdAt: row.created_at,
    finishedAt: row.finished_at,
    language: row.language,
    code: row.code,
    runId: row.run_id,
    assistantId: row.assistant_id,
    toolCallId: row.tool_call_id,
    outputs: JSON.parse(row.outputs),
    execution: JSON.parse(row.execution ?? "null"),
    error: row.error,
  };
}

function selectSteps(db: Database) {
  return db
    .selectFrom("steps")
    .innerJoin("threads", "threads.key", "steps.thread_key")
    .selectAll("steps")
    .select("threads.id as thread_id");
}

function selectStepsOf(db: Database, { tenant, id }: ThreadRef) {
  return selectSteps(db).where("threads.tenant", "=", tenant).where("threads.id", "=", id);
}

export async function insertStep(db: Database, thread: ThreadRecord, step: Step, key?: string): Promise<void> {
  await db
    .insertInto("steps")
    .values({
      id: step.id,
      tenant: thread.tenant,
      thread_key: thread.key,
      status: step.status,
      idempotency_key: key ?? null,
      created_at: step.createdAt,
      language: step.language,
      code: step.code,
      run_id: step.runId,
      assistant_id: step.assistantId,
      tool_call_id: step.toolCallId,
      outputs: "[]",
    })
    .execute();
}

export async function finishStep(db: Database, step: FinishedStep): Promise<void> {
  const { status, finishedAt, outputs, execution, error } = step;
  await db
    .updateTable("steps")
    .set({
      status,
      error,
      finished_at: finishedAt,
      outputs: JSON.stringify(outputs),
      execution: JSON.stringify(execution),
    })
    .where("id", "=", step.id)
    .execute();
}

export const NO_EXECUTION: Execution = {
  outcome: "crashed",
  variables: "lost",
  lost_variables: [],
  duration_ms: 0,
  peak_memory_bytes: 0,
  truncated: false,
  files: [],
};

/** Fails the step that a thread's owner began and will never finish, and frees the thread. */
export async function abandonStep(
  db: Database,
  thread: ThreadRecord,
  error: string,
  execution = NO_EXECUTION,
): Promise<ThreadRecord> {
  const outputs: Output[] = [{ type: "logs", logs: `[${error}]\n` }];
  await db
    .updateTable("steps")
    .set({ status: "failed", error, finished_at: now() })
    .set({ outputs: JSON.stringify(outputs), execution: JSON.stringify(execution) })
    .where("thread_key", "=", thread.key)
    .where("status", "=", "in_progress")
    .execute();
  return reviseThread(db, thread, { owner: null });
}

export async function findRepeatedStep(db: Database, ref: ThreadRef, key: string): Promise<FinishedStep | undefined> {
  const row = await selectStepsOf(db, ref).where("idempotency_key", "=", key).executeTakeFirst();
  return row?.execution ? (toStep(row) as FinishedStep) : undefined;
}

export async function getStep(db: Database, ref: ThreadRef, id: string): Promise<Step> {
  const row = await selectStepsOf(db, ref).where("steps.id", "=", id).executeTakeFirst();
  if (!row) throw new ThreadboxError("not_found", `No run step found with id '${id}'.`);
  return toStep(row);
}

/** A thread's steps, or without `id` all of a tenant's. */
export async function listSteps(
  db: Database,
  { tenant, id }: { tenant: string; id?: string },
  page: PageRequest,
): Promise<Page<Step>> {
  const query =
    id === undefined
      ? selectSteps(db).where("steps.tenant", "=", tenant).where("threads.id", "not like", `${SCRATCH_PREFIX}%`)
      : selectStepsOf(db, { tenant, id });
  const { items, hasMore } = await readPage(query, "steps", page);
  return { items: items.map(toStep), hasMore };
}
