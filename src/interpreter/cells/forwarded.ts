import { type Call, Unreachable } from "../../replicas/wire.js";
import { newId } from "../../store/ids.js";
import { unlessRepeatable } from "./execute.js";
import type { CellRequest, FinishedStep, Output, Step, StepObserver } from "./step.js";

export type CellEvent = { started: Step } | { index: number; piece: Output };

export function observerFor(onEvent: (event: CellEvent) => void): StepObserver {
  return { started: (started) => onEvent({ started }), output: (index, piece) => onEvent({ index, piece }) };
}

/**
 * A cell that may be sent to another replica, and again if that one goes silent. It is given a key, so that the
 * second time finds the first one's step and runs nothing.
 */
export class ForwardedCell {
  readonly signal: AbortSignal;
  readonly observer: StepObserver;
  readonly #request: CellRequest;
  readonly #stop = new AbortController();
  #key: string | undefined;
  /** How much of each output the observer has had: characters, or 1 for an image. Set once the step has begun. */
  #passedOn: number[] | undefined;
  #wasCutOff = false;

  constructor(request: CellRequest, observer: StepObserver) {
    this.#request = request;
    this.#key = request.idempotencyKey;
    this.signal = this.#stop.signal;
    this.observer = {
      started: (step) => {
        if (!this.#passedOn) observer.started?.(step);
        this.#passedOn ??= [];
      },
      output: (index, piece) => {
        const size = piece.type === "logs" ? piece.logs.length : 1;
        if (this.#passedOn) this.#passedOn[index] = (this.#passedOn[index] ?? 0) + size;
        observer.output?.(index, piece);
      },
    };
  }

  get request(): CellRequest {
    return { ...this.#request, idempotencyKey: this.#key, signal: this.signal };
  }

  readonly interrupt = (): void => this.#stop.abort();

  async send<T>(ask: (request: CellRequest, call: Call<CellEvent>) => Promise<T>): Promise<T> {
    this.#key ??= newId("forwarded_");
    const onEvent = (event: CellEvent): void =>
      "started" in event ? this.observer.started?.(event.started) : this.observer.output?.(event.index, event.piece);
    try {
      const answer = await ask({ ...this.request, signal: undefined }, { signal: this.signal, onEvent });
      this.#wasCutOff ||= !answer && this.#passedOn !== undefined;
      return answer;
    } catch (error) {
      this.#wasCutOff ||= error instanceof Unreachable;
      throw error;
    }
  }

  /** Passes the caller's interrupt on until `ending`, and then whatever output a broken connection held back. */
  async follow(ending: Promise<FinishedStep>): Promise<FinishedStep> {
    const { signal } = this.#request;
    if (signal?.aborted) this.interrupt();
    signal?.addEventListener("abort", this.interrupt);
    try {
      const step = await ending;
      if (this.#wasCutOff) this.#catchUp(step);
      return step;
    } catch (error) {
      throw this.#wasCutOff || this.#passedOn ? unlessRepeatable(this.#request, error) : error;
    } finally {
      signal?.removeEventListener("abort", this.interrupt);
    }
  }

  #catchUp(step: FinishedStep): void {
    this.observer.started?.({ ...step, status: "in_progress", finishedAt: null, outputs: [], execution: null });
    const passedOn = [...(this.#passedOn ?? [])];
    // The step of a replica that died holds only the sentence which says so.
    const isAbandoned = step.status === "failed" && step.execution.duration_ms === 0;
    for (const [index, output] of step.outputs.entries()) {
      const had = passedOn[index] ?? 0;
      if (isAbandoned || !had) this.observer.output?.(isAbandoned ? passedOn.length + index : index, output);
      else if (output.type === "logs" && output.logs.length > had)
        this.observer.output?.(index, { type: "logs", logs: output.logs.slice(had) });
    }
  }
}
