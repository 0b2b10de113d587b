import type { Selectable, Updateable } from "kysely";
import { z } from "zod";
import { ThreadboxError } from "../../../errors.js";
import type { ThreadRef } from "../../../interpreter/cells/step.js";
import { getThread } from "../../../interpreter/threads/records.js";
import type { AssistantTurn, Failure, FunctionCall } from "../../../model/conversation.js";
import { type Page, type PageRequest, readPage } from "../../../store/paging.js";
import type { Database, Tables } from "../../../store/schema.js";
import type { FileUse } from "../linked-files.js";
import { type Metadata, ModelChoices, type Tool, ToolChoice, Truncation } from "../settings.js";

const tokenLimit = z.int().min(256).nullish();

export const RunChoices = ModelChoices.extend({
  max_prompt_tokens: tokenLimit,
  max_completion_tokens: tokenLimit,
  truncation_strategy: Truncation.nullish(),
  tool_choice: ToolChoice.nullish(),
  parallel_tool_calls: z.boolean().nullish(),
});

/** Fixed when the run is created, so that a later change to its assistant does not reach it. */
export interface RunSettings extends z.infer<typeof RunChoices> {
  instructions: string;
  tools: Tool[];
  files: FileUse[];
  storeId: string | null;
}

type RunRow = Selectable<Tables["runs"]>;
export interface Run extends Omit<RunRow, "settings" | "metadata" | "last_error" | "awaited_calls"> {
  settings: RunSettings;
  metadata: Metadata;
  last_error: Failure | null;
  awaited_calls: FunctionCall[] | null;
}

type StepRow = Selectable<Tables["run_steps"]>;
export type RunStep = Omit<StepRow, "calls"> & Pick<AssistantTurn, "calls">;

export function runOf(row: RunRow): Run {
  return {
    ...row,
    settings: JSON.parse(row.settings),
    metadata: JSON.parse(row.metadata),
    last_error: JSON.parse(row.last_error ?? "null"),
    awaited_calls: JSON.parse(row.awaited_calls ?? "null"),
  };
}

export function stepOf(row: StepRow): RunStep {
  return { ...row, calls: JSON.parse(row.calls) };
}

export function threadOf({ tenant, thread_id }: Run): ThreadRef {
  return { tenant, id: thread_id };
}

export async function findRun(db: Database, id: string): Promise<Run | undefined> {
  const row = await db.selectFrom("runs").selectAll().where("id", "=", id).executeTakeFirst();
  return row && runOf(row);
}

export async function getRun(db: Database, ref: ThreadRef, id: string): Promise<Run> {
  const { key } = await getThread(db, ref);
  const run = await findRun(db, id);
  if (run?.thread_key !== key) throw new ThreadboxError("not_found", `No run found with id '${id}'.`);
  return run;
}

export async function listRuns(db: Database, ref: ThreadRef, request: PageRequest): Promise<Page<Run>> {
  const { key } = await getThread(db, ref);
  const page = await readPage(db.selectFrom("runs").selectAll().where("thread_key", "=", key), "runs", request);
  return { ...page, items: page.items.map(runOf) };
}

export async function updateRun(db: Database, { id }: Run, changes: Updateable<Tables["runs"]>): Promise<Run> {
  return runOf(await db.updateTable("runs").set(changes).where("id", "=", id).returningAll().executeTakeFirstOrThrow());
}

export function stepsOf(db: Database, run: Run) {
  return db.selectFrom("run_steps").selectAll().where("run_key", "=", run.seq);
}

export async function getStep(db: Database, run: Run, id: string): Promise<RunStep> {
  const row = await stepsOf(db, run).where("id", "=", id).executeTakeFirst();
  if (!row) throw new ThreadboxError("not_found", `No run step found with id '${id}'.`);
  return stepOf(row);
}

export async function listSteps(db: Database, run: Run, request: PageRequest): Promise<Page<RunStep>> {
  const page = await readPage(stepsOf(db, run), "run_steps", request);
  return { ...page, items: page.items.map(stepOf) };
}

export async function updateStep(db: Database, id: string, changes: Updateable<Tables["run_steps"]>): Promise<RunStep> {
  const update = db.updateTable("run_steps").set(changes).where("id", "=", id);
  return stepOf(await update.returningAll().executeTakeFirstOrThrow());
}
