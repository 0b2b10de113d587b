import { describeError } from "../../http/errors.js";
import { EventStream } from "../../http/event-stream.js";
import type { FinishedStep, Output, Step, StepObserver } from "../../interpreter/cells/step.js";
import { renderStep } from "./schemas.js";

/**
 * A cell as thread.run.step.* events. The response begins only when the step does,
 * so a request that is refused still gets its status code.
 */
export function streamExecution(
  execute: (observer: StepObserver) => Promise<FinishedStep>,
  onError: (error: unknown) => void,
): Promise<Response> {
  return new Promise((resolve, reject) => {
    let events: EventStream | undefined;
    let stepId = "";

    const sendDelta = (call: object): void => {
      const step_details = { type: "tool_calls", tool_calls: [{ index: 0, type: "code_interpreter", ...call }] };
      events?.send("thread.run.step.delta", { id: stepId, object: "thread.run.step.delta", delta: { step_details } });
    };
    const output = (index: number, piece: Output): void => {
      sendDelta({ code_interpreter: { outputs: [{ index, ...piece }] } });
    };
    const started = (step: Step): void => {
      events = new EventStream();
      stepId = step.id;
      // Clients add the deltas to this object, so the tool call must not be in it yet.
      const begun = renderStep({ ...step, status: "in_progress", execution: null, error: null });
      begun.step_details.tool_calls = [];
      events.send("thread.run.step.created", begun);
      events.send("thread.run.step.in_progress", begun);
      sendDelta({ id: step.toolCallId, code_interpreter: { input: "", outputs: [] } });
      sendDelta({ code_interpreter: { input: step.code } });
      resolve(events.response());
    };

    execute({ started, output }).then(
      (step) => {
        // A repeated request is answered from the store, with no cell to follow.
        if (!events) {
          started(step);
          for (const [index, piece] of step.outputs.entries()) output(index, piece);
        }
        events?.send(`thread.run.step.${step.status}`, renderStep(step));
        events?.done();
      },
      (error) => {
        if (!events) return reject(error);
        onError(error);
        events.send("error", describeError(error).body.error);
        events.done();
      },
    );
  });
}
