import { describeError } from "../../../http/errors.js";
import { EventStream } from "../../../http/event-stream.js";
import type { Content } from "../content.js";
import { renderContent, renderMessage, renderThread } from "../objects.js";
import type { CallDelta, RunEvent, RunListener } from "../runs/events.js";
import { renderCall, renderStep, runEvent, type StepView } from "../runs/objects.js";

/** Only the first delta of a call has its id and name: the SDKs join every string that comes twice. */
function renderCallDelta(delta: CallDelta, view: StepView): object {
  switch (delta.type) {
    case "started":
      return renderCall(delta.call, view);
    case "code":
      return { type: "code_interpreter", code_interpreter: { input: delta.text } };
    case "arguments":
      return { type: "function", function: { arguments: delta.text } };
    case "output":
      return { type: "code_interpreter", code_interpreter: { outputs: [{ index: delta.index, ...delta.piece }] } };
  }
}

function renderPartDelta(part: Content): object {
  if (part.type !== "text") return part;
  const annotations = part.text.annotations.map((annotation, index) => ({ index, ...annotation }));
  return { ...part, text: { ...part.text, annotations } };
}

function renderEvent(event: RunEvent, view: StepView): { type: string; data: object } {
  const { dialect } = view;
  const delta = (type: string, id: string, delta: object) => ({ type, data: { id, object: type, delta } });
  switch (event.type) {
    case "thread":
      return { type: "thread.created", data: renderThread(event.thread, dialect) };
    case "run":
      return runEvent(event.run, dialect, event.isNew);
    case "step": {
      const { run, step, isNew } = event;
      return { type: `thread.run.step.${isNew ? "created" : step.status}`, data: renderStep(run, step, view) };
    }
    case "message": {
      const { message, isNew } = event;
      return { type: `thread.message.${isNew ? "created" : message.status}`, data: renderMessage(message, dialect) };
    }
    case "step_delta": {
      const tool_calls = [{ index: event.index, ...renderCallDelta(event.delta, view) }];
      return delta("thread.run.step.delta", event.stepId, { step_details: { type: "tool_calls", tool_calls } });
    }
    case "message_delta": {
      const content = [{ index: event.index, ...renderPartDelta(renderContent(event.part, dialect)) }];
      return delta("thread.message.delta", event.messageId, { content });
    }
  }
}

/** A run as server-sent events. One that is refused still gets its status code, and one whose client leaves goes on. */
export async function streamRun(view: StepView, start: (listener: RunListener) => Promise<unknown>): Promise<Response> {
  const events = new EventStream();
  try {
    await start({
      event(event) {
        const { type, data } = renderEvent(event, view);
        events.send(type, data);
      },
      end(error) {
        if (error) events.send("error", describeError(error).body.error);
        events.done();
      },
    });
  } catch (error) {
    events.close();
    throw error;
  }
  return events.response();
}
