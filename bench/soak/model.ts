import assert from "node:assert/strict";
import { type Execution, logsOf } from "../../src/interpreter/cells/step.js";
import type { ExecutionStep } from "../../src/protocols/executions/schemas.js";
import { ENDINGS, UNSAVABLE } from "./cells.js";
import type { PlannedCell } from "./plan.js";

type Held = Record<string, string>;

/** What each name may hold; undefined is "nothing". There are several values only after a cell that was cut short. */
class Possibilities {
  readonly #values = new Map<string, (string | undefined)[]>();

  #of(name: string): (string | undefined)[] {
    return this.#values.get(name) ?? [undefined];
  }

  /** The names that certainly hold something. */
  get certain(): string[] {
    return [...this.#values.keys()].filter((name) => !this.#of(name).includes(undefined));
  }

  set(name: string, ...values: (string | undefined)[]): void {
    this.#values.set(name, values);
  }

  allow(name: string, ...values: (string | undefined)[]): void {
    this.set(name, ...this.#of(name), ...values);
  }

  clear(): void {
    this.#values.clear();
  }

  /** Checks what was seen, which is known from then on. */
  observe(held: Held): void {
    for (const name of new Set([...this.#values.keys(), ...Object.keys(held)])) {
      assert(
        this.#of(name).includes(held[name]),
        `${name} holds ${held[name]}, not ${this.#of(name).map(String).join(" or ")}`,
      );
      this.set(name, held[name]);
    }
  }
}

export function logsOfStep(step: ExecutionStep): string {
  return logsOf(step.step_details.tool_calls[0]?.code_interpreter.outputs ?? []);
}

/** What one thread should hold, from its cells and from what their steps said. It throws when they disagree. */
export class ThreadModel {
  readonly id: string;
  readonly steps: ExecutionStep[] = [];
  readonly #variables = new Possibilities();
  readonly #files = new Possibilities();
  /** A fault may have struck its sandbox since its last cell began. Nothing else excuses a loss. */
  isExposed = false;
  /** The service was told to stop since then, which interrupts a cell and loses nothing. */
  mayBeInterrupted = false;

  constructor(id: string) {
    this.id = id;
  }

  accept(cell: PlannedCell, step: ExecutionStep): void {
    this.steps.push(step);
    const { status, execution } = step;
    assert(execution, "the step is still in progress");
    assert(status !== "failed" || this.isExposed, "the step failed, and there was no fault");
    assert(status !== "cancelled" || this.mayBeInterrupted, "the step was cancelled, and nobody had asked");
    this.#acceptLosses(execution, status === "failed");

    const logs = logsOfStep(step);
    const holds = /^holds (.*)\nchanged$/m.exec(logs)?.[1];
    const value = String(cell.number);
    const content = cell.removesFile ? undefined : value;
    if (status !== "completed" || !holds) {
      // On a busy machine a short time limit can pass before the cell has got anywhere.
      assert(status !== "completed" || execution.outcome === "timeout", "the cell did not say what its thread holds");
      this.#variables.allow(cell.variable, value);
      // It may have been stopped between opening its file and writing to it.
      this.#files.allow(cell.file, content, ...(status === "failed" ? [] : [""]));
      return;
    }
    const { variables, files }: { variables: Held; files: Held } = JSON.parse(holds);
    this.#variables.observe(variables);
    this.#files.observe(files);
    this.#files.set(cell.file, content);

    const { outcome, rollsBack } = ENDINGS[cell.kind];
    assert.equal(execution.outcome, outcome);
    if (execution.variables === "lost") {
      // "lost" is about the time before the cell, and hides whether the cell itself was rolled back.
      this.#variables.allow(cell.variable, value);
      if (outcome !== "timeout") this.#variables.set(cell.variable, rollsBack ? undefined : value);
    } else if (execution.variables === "rolled_back") {
      assert(rollsBack || outcome === "timeout", "a cell that did no harm was rolled back");
    } else {
      assert(!rollsBack, "the cell was not rolled back");
      this.#variables.set(cell.variable, value);
    }
  }

  #acceptLosses({ variables, lost_variables: lost }: Execution, hasFailed: boolean): void {
    if (hasFailed) {
      for (const name of lost) this.#variables.allow(name, undefined);
    } else if (variables === "lost") {
      assert(this.isExposed, "the variables were lost, and there was no fault");
      const unnamed = this.#variables.certain.filter((name) => !lost.includes(name));
      assert.deepEqual(unnamed, [], "variables were lost and not named");
      this.#variables.clear();
    } else {
      assert.deepEqual(
        lost.filter((name) => name !== UNSAVABLE),
        [],
        "variables that can be saved were lost",
      );
      for (const name of lost) this.#variables.set(name, undefined);
    }
  }

  /** Checks the files that the service has stored for the thread. */
  acceptStored(files: Held): void {
    this.#files.observe(files);
  }
}
