import { imagesOf } from "../../../interpreter/cells/step.js";
import { type AssistantTurn, addUsage, type LoopEvent, NO_USAGE, type Usage } from "../../../model/conversation.js";
import { afterCommit } from "../../../store/after-commit.js";
import { newId } from "../../../store/ids.js";
import { type Database, now } from "../../../store/schema.js";
import type { Store } from "../../../store/store.js";
import { annotationsOf, type Content, textContent } from "../content.js";
import { addLinks, forCode } from "../linked-files.js";
import { insertMessage, type Message, messageHolder, updateMessage, withFiles } from "../messages.js";
import type { CallDelta, RunEvent } from "./events.js";
import { type Run, type RunStep, stepOf, stepsOf, updateRun, updateStep } from "./records.js";

type TextDone = Extract<LoopEvent, { type: "text_done" }>;

/** The images that the run's cells have shown, and none of its messages has yet. */
export async function unshownImages(db: Database, run: Run): Promise<string[]> {
  const calls = (await stepsOf(db, run).orderBy("seq").execute()).flatMap((row) => stepOf(row).calls);
  const messages = await db.selectFrom("messages").select("content").where("run_id", "=", run.id).execute();
  const parts = messages.flatMap(({ content }): Content[] => JSON.parse(content));
  const shown = new Set(parts.map((part) => part.type === "image_file" && part.image_file.file_id));
  return calls.flatMap((call) => (call.type === "code" ? imagesOf(call.outputs) : [])).filter((id) => !shown.has(id));
}

/** Turns the model loop's events into a run's steps and messages. */
export class StepWriter {
  readonly #store: Store;
  readonly #run: Run;
  readonly #emit: (event: RunEvent) => void;
  readonly #images: string[];
  #step: RunStep | undefined;
  #message: (Message & { text: string }) | undefined;
  /** The newest step of the reply that is being written. */
  #replyStepId: string | undefined;
  #total: Usage;
  /** What has been used since the last step ended, and goes to the next one that does. */
  #unassigned = NO_USAGE;

  constructor(store: Store, run: Run, images: string[], emit: (event: RunEvent) => void) {
    this.#store = store;
    this.#run = run;
    this.#images = images;
    this.#emit = emit;
    this.#total = { promptTokens: run.prompt_tokens, completionTokens: run.completion_tokens };
  }

  /** The write that ends or pauses the run puts these on disk too. */
  #write<T>(change: (db: Database) => Promise<T>): Promise<T> {
    return this.#store.write(change, { tenant: this.#run.tenant, durable: false, repeatable: true });
  }

  async record(event: LoopEvent): Promise<void> {
    const call = this.#step?.calls.at(-1);
    switch (event.type) {
      case "text_started":
        return this.#openMessage(!event.hasCalls);
      case "text_delta":
        if (this.#message) this.#message.text += event.text;
        return this.#sendPart(textContent(event.text));
      case "text_done":
        return this.#closeMessage(event);
      case "call_started":
        this.#step ??= this.#announce(await this.#write((db) => this.#insertStep(db, null)));
        this.#step.calls.push({ ...event.call });
        return this.#sendCall({ type: "started", call: event.call });
      case "call_delta":
        if (call?.type === "code") call.code += event.text;
        return this.#sendCall({ type: call?.type === "code" ? "code" : "arguments", text: event.text });
      case "code_running":
        return this.#write((db) => this.#save(db));
      case "code_output":
        return this.#sendCall({ type: "output", index: event.index, piece: event.piece });
      case "call_done":
        this.#step?.calls.splice(-1, 1, event.call);
        if (event.call.type === "code") this.#images.push(...imagesOf(event.call.outputs));
        return;
      case "usage":
        this.#total = addUsage(this.#total, event.usage);
        this.#unassigned = addUsage(this.#unassigned, event.usage);
        return;
      case "turn_done":
        return this.#closeTurn(event.turn);
    }
  }

  async #insertStep(db: Database, message_id: string | null): Promise<RunStep> {
    const { seq: run_key, thread_key } = this.#run;
    const newest = db.selectFrom("messages").select("seq").where("thread_key", "=", thread_key).orderBy("seq", "desc");
    const after_message = (await newest.limit(1).executeTakeFirst())?.seq ?? 0;
    const row = { id: newId("step_"), run_key, thread_key, after_message, created_at: now(), message_id, calls: "[]" };
    const insert = db.insertInto("run_steps").values({ ...row, status: "in_progress" });
    return stepOf(await insert.returningAll().executeTakeFirstOrThrow());
  }

  #announce(step: RunStep): RunStep {
    this.#replyStepId = step.id;
    for (const isNew of [true, false]) this.#emit({ type: "step", run: this.#run, step, isNew });
    return step;
  }

  #sendCall(delta: CallDelta): void {
    if (this.#step)
      this.#emit({ type: "step_delta", stepId: this.#step.id, index: this.#step.calls.length - 1, delta });
  }

  #sendPart(part: Content): void {
    const message = this.#message;
    if (message) this.#emit({ type: "message_delta", messageId: message.id, index: message.content.length, part });
  }

  /** Images wait for the run's last message, where it is known which that is. */
  async #openMessage(mayBeLast: boolean): Promise<void> {
    const { id: run_id, thread_key, thread_id, assistant_id } = this.#run;
    const row = { run_id, thread_key, thread_id, assistant_id, metadata: "{}", content: "[]" };
    const [message, step] = await this.#write(async (db) => {
      const message = await insertMessage(db, { ...row, role: "assistant", status: "in_progress" });
      return [await withFiles(db, message), await this.#insertStep(db, message.id)] as const;
    });
    this.#step = this.#announce(step);
    for (const isNew of [true, false]) this.#emit({ type: "message", message, isNew });
    this.#message = { ...message, content: [], text: "" };
    for (const file_id of mayBeLast ? this.#images.splice(0) : []) {
      const part: Content = { type: "image_file", image_file: { file_id } };
      this.#sendPart(part);
      this.#message.content.push(part);
    }
  }

  async #closeMessage({ text, links, citations, isCut, isFiltered }: Omit<TextDone, "type">): Promise<void> {
    const open = this.#message;
    if (!open) return;
    const annotations = annotationsOf(text, links, citations);
    if (annotations.length > 0) this.#sendPart(textContent("", annotations));
    const content = JSON.stringify([...open.content, textContent(text, annotations)]);
    const cut = isFiltered ? "content_filter" : isCut ? "max_tokens" : null;
    const ending = { status: cut ? "incomplete" : "completed", incomplete_reason: cut, finished_at: now() } as const;
    this.#message = undefined;
    const [message, step] = await this.#write(async (db) => {
      const linked = links.map(({ file_path }) => file_path.file_id);
      const existing = db.selectFrom("files").select("id");
      for (const id of new Set(linked)) {
        if (await existing.where("id", "=", id).executeTakeFirst())
          await addLinks(db, messageHolder(open), forCode([id]));
      }
      return [await updateMessage(db, open.id, { content, ...ending }), await this.#completeStep(db)] as const;
    });
    this.#emit({ type: "message", message });
    if (step) this.#emit({ type: "step", run: this.#run, step });
  }

  async #closeTurn({ text, calls, state }: AssistantTurn): Promise<void> {
    const id = this.#replyStepId;
    this.#replyStepId = undefined;
    if (id && state) await this.#write((db) => updateStep(db, id, { turn_state: JSON.stringify(state) }));
    if (calls.length === 0 && text.trim() === "") {
      // Applications take the newest message for the answer, so there is one even when the model says nothing.
      await this.#openMessage(true);
      this.#sendPart(textContent(""));
      return this.#closeMessage({ text: "", links: [], citations: [], isCut: false });
    }
    if (!this.#step) return;
    this.#step.calls = calls;
    if (calls.some(({ type }) => type === "function")) return;
    const step = await this.#write((db) => this.#completeStep(db));
    if (step) this.#emit({ type: "step", run: this.#run, step });
  }

  async #completeStep(db: Database): Promise<RunStep | undefined> {
    await this.#save(db);
    afterCommit(db, () => {
      this.#step = undefined;
      this.#unassigned = NO_USAGE;
    });
    return this.#step && updateStep(db, this.#step.id, { status: "completed", finished_at: now() });
  }

  async #save(db: Database): Promise<void> {
    const columns = (usage: Usage) => ({
      prompt_tokens: usage.promptTokens,
      completion_tokens: usage.completionTokens,
    });
    await updateRun(db, this.#run, columns(this.#total));
    if (!this.#step) return;
    await updateStep(db, this.#step.id, { calls: JSON.stringify(this.#step.calls), ...columns(this.#unassigned) });
  }

  /** Stores what is open as far as it has come. Call it inside the write that ends or pauses the run. */
  async flush(db: Database): Promise<void> {
    await this.#save(db);
    if (!this.#message) return;
    const { id, content, text } = this.#message;
    await updateMessage(db, id, { content: JSON.stringify([...content, textContent(text)]) });
  }
}
