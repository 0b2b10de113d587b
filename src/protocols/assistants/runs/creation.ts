import { z } from "zod";
import { ThreadboxError } from "../../../errors.js";
import type { ThreadRef } from "../../../interpreter/cells/step.js";
import { getThread } from "../../../interpreter/threads/records.js";
import { type Database, now } from "../../../store/schema.js";
import type { Assistants } from "../assistants.js";
import { resolveResources, ToolResources } from "../resources.js";
import { checkToolSettings, Metadata, ModelChoices } from "../settings.js";
import type { Dialect } from "../tables.js";
import { readThread, touchThread } from "../thread-records.js";
import { NewMessages, NewThread, type Threads } from "../threads.js";
import type { RunContext } from "./driver.js";
import type { RunEvent } from "./events.js";
import { type Run, RunChoices, type RunSettings, runOf } from "./records.js";

export const NewRun = z.strictObject({
  ...RunChoices.shape,
  assistant_id: z.string(),
  model: ModelChoices.shape.model.nullish(),
  additional_instructions: ModelChoices.shape.instructions,
  additional_messages: NewMessages.nullish(),
  metadata: Metadata.nullish(),
  stream: z.boolean().nullish(),
});

export const NewThreadAndRun = NewRun.extend({ thread: NewThread.nullish(), tool_resources: ToolResources.nullish() });

export interface RunOrder {
  id: string;
  ref: ThreadRef;
  isThreadNew: boolean;
  dialect: Dialect;
  given: z.infer<typeof NewThreadAndRun>;
}

export interface CreationContext extends RunContext {
  assistants: Assistants;
  threads: Threads;
  expirySeconds: number;
}

async function settingsFor(db: Database, context: CreationContext, { ref, given }: RunOrder): Promise<RunSettings> {
  const assistant = await context.assistants.get(ref.tenant, given.assistant_id, db);
  const overrides = Object.fromEntries(Object.entries(given).filter(([, value]) => value !== null));
  const choices = RunChoices.parse({ ...assistant.settings, ...overrides });
  const tools = choices.tools ?? [];
  checkToolSettings(tools, choices.tool_choice ?? undefined);
  const { files, storeId = assistant.vector_store_id } = await resolveResources(db, context, ref.tenant, given);
  return {
    ...choices,
    model: context.model.resolve(choices.model),
    instructions: [choices.instructions, given.additional_instructions].filter(Boolean).join("\n\n"),
    tools,
    files: files ?? assistant.files.map(({ id, for_search }) => ({ id, forCode: true, forSearch: !!for_search })),
    storeId,
  };
}

/** Stores a queued run with the thread and messages that come with it. Call it inside a write. */
export async function insertRun(
  db: Database,
  context: CreationContext,
  order: RunOrder,
): Promise<{ run: Run; events: RunEvent[] }> {
  const { threads, transitions, store, expirySeconds } = context;
  const { id, ref, isThreadNew, dialect, given } = order;
  if (isThreadNew) await threads.insert(db, ref, given.thread ?? {});
  const { key } = await getThread(db, ref);
  const settings = await settingsFor(db, context, order);
  const active = await transitions.activeRun(db, key);
  if (active) throw new ThreadboxError("invalid_request", `Thread ${ref.id} already has an active run ${active.id}.`);
  await threads.append(db, ref, given.additional_messages ?? []);
  await touchThread(db, key);
  const created_at = now();
  const insert = db.insertInto("runs").values({
    id,
    tenant: ref.tenant,
    thread_key: key,
    thread_id: ref.id,
    assistant_id: given.assistant_id,
    dialect,
    status: "queued",
    owner: store.lease.id,
    created_at,
    expires_at: created_at + expirySeconds,
    metadata: JSON.stringify(given.metadata ?? {}),
    settings: JSON.stringify(settings),
  });
  const run = runOf(await insert.returningAll().executeTakeFirstOrThrow());
  const before: RunEvent[] = isThreadNew ? [{ type: "thread", thread: await readThread(db, ref) }] : [];
  return { run, events: [...before, ...(await transitions.open(db, run))] };
}
