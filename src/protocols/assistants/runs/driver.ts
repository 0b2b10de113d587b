import type { Ending } from "../../../model/conversation.js";
import type { ModelLoop } from "../../../model/loop.js";
import { unlessAborted } from "../../../model/waiting.js";
import { now } from "../../../store/schema.js";
import type { AssistantsContext } from "../resources.js";
import { touchThread } from "../thread-records.js";
import type { RunEvent, RunListener } from "./events.js";
import { findRun, type Run } from "./records.js";
import { loopRequestFor } from "./request.js";
import { StepWriter, unshownImages } from "./step-writer.js";
import type { Outcome, RunTransitions } from "./transitions.js";

export interface RunContext extends AssistantsContext {
  model: ModelLoop;
  transitions: RunTransitions;
}

type Pause = Extract<Ending, { status: "requires_action" }>;

function outcomeOf(ending: Ending): Outcome | Pause {
  if (ending.status !== "incomplete") return ending;
  const { reason } = ending;
  if (reason !== "content_filter") return { status: "incomplete", reason };
  return {
    status: "failed",
    error: { code: "invalid_prompt", message: "The model's content filter stopped its reply." },
  };
}

/** Works on one run, from `queued` until it ends or waits for tool outputs. */
export class RunDriver {
  readonly #context: RunContext;
  readonly #listener: RunListener | undefined;
  readonly #abort = new AbortController();
  #stoppedAs: Outcome | undefined;
  #writer: StepWriter | undefined;

  constructor(context: RunContext, listener?: RunListener) {
    this.#context = context;
    this.#listener = listener;
  }

  readonly emit = (event: RunEvent): void => this.#listener?.event(event);

  /** Stops the model call or the cell. The first outcome that is given is the run's. */
  stop(outcome: Outcome): void {
    this.#stoppedAs ??= outcome;
    this.#abort.abort();
  }

  /** It never rejects. */
  async drive(queued: Run): Promise<void> {
    const { model, onError } = this.#context;
    const expiry = setTimeout(() => this.stop({ status: "expired" }), queued.expires_at * 1000 - Date.now());
    try {
      const outcome = await this.#work(queued).catch(
        (error): Outcome => this.#stoppedAs ?? { status: "failed", error: model.failureOf(error) },
      );
      for (const event of await this.#finish(queued, outcome)) this.emit(event);
      this.#listener?.end();
    } catch (error) {
      onError(error);
      this.#listener?.end(error);
    } finally {
      clearTimeout(expiry);
    }
  }

  async #work(queued: Run): Promise<Outcome | Pause> {
    const { store, transitions, model } = this.#context;
    const started = { status: "in_progress", started_at: queued.started_at ?? now() } as const;
    const run = await store.write(
      async (db) =>
        (await findRun(db, queued.id))?.status === "queued" ? transitions.move(db, queued, started) : undefined,
      { tenant: queued.tenant, durable: false, repeatable: true },
    );
    if (!run) return { status: "cancelled" };
    this.emit({ type: "run", run });
    const writer = new StepWriter(store, run, await unshownImages(store.db, run), this.emit);
    this.#writer = writer;
    const request = await loopRequestFor(this.#context, run, {
      contextTokens: await unlessAborted(model.contextTokens(run.tenant, run.settings.model), this.#abort.signal),
      isResumed: queued.started_at !== null,
      isLive: this.#listener !== undefined,
      signal: this.#abort.signal,
    });
    let outcome: Outcome | Pause = { status: "cancelled" };
    for await (const event of model.run(request)) {
      if (event.type === "end") outcome = outcomeOf(event.ending);
      // The loop is read to its end even so, for that is when its cell has stopped.
      else await writer.record(event).catch((error) => this.stop({ status: "failed", error: model.failureOf(error) }));
    }
    return outcome;
  }

  #finish({ id, tenant }: Run, reached: Outcome | Pause): Promise<RunEvent[]> {
    const { store, transitions } = this.#context;
    return store.write(
      async (db) => {
        const run = await findRun(db, id);
        // Its thread has been deleted.
        if (!run) return [];
        await this.#writer?.flush(db);
        await touchThread(db, run.thread_key);
        const isCancelled = run.status === "cancelling";
        const outcome: Outcome | Pause = isCancelled ? { status: "cancelled" } : (this.#stoppedAs ?? reached);
        if (outcome.status === "requires_action") {
          const waiting = { status: outcome.status, owner: null, awaited_calls: JSON.stringify(outcome.calls) };
          return [{ type: "run", run: await transitions.move(db, run, waiting) }];
        }
        const { events } = await transitions.end(db, run, outcome);
        return isCancelled ? [{ type: "run", run }, ...events] : events;
      },
      { tenant, repeatable: true },
    );
  }
}
