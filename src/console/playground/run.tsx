import { useState } from "preact/hooks";
import { Code } from "../ui/code.js";
import { Form } from "../ui/form.js";
import { Busy, Failure, Notice } from "../ui/states.js";
import type { ChatState } from "./chat-state.js";
import { type Conversation, isWorking } from "./conversation.js";
import { MessageTurn } from "./message.js";
import { ToolCallRow } from "./run-step.js";
import type { RequiredActionFunctionToolCall, Run } from "./types.js";

interface Props {
  run: Run;
  answer: ChatState["answer"];
}

function FunctionCalls({ run, calls, answer }: Props & { calls: RequiredActionFunctionToolCall[] }) {
  const [outputs, setOutputs] = useState<Record<string, string>>({});
  const submit = () =>
    answer(
      run,
      calls.map(({ id }) => ({ tool_call_id: id, output: outputs[id] ?? "" })),
    );
  return (
    <section class="calls card" aria-label="Function calls">
      <Form action="Send output" onSubmit={submit}>
        <p>
          <b>The assistant is waiting.</b> <span class="muted">Answer as your application would.</span>
        </p>
        {calls.map(({ id, function: called }) => (
          <div key={id} class="form">
            <Code code={`${called.name}(${called.arguments})`} language="python" />
            <textarea
              class="json"
              rows={2}
              aria-label={`Output of ${called.name}`}
              placeholder="What the function returns"
              value={outputs[id] ?? ""}
              onInput={(event) => setOutputs({ ...outputs, [id]: event.currentTarget.value })}
            />
          </div>
        ))}
      </Form>
    </section>
  );
}

function Ending({ run, onRetry }: { run: Run; onRetry?(): void }) {
  if (isWorking(run)) return <Busy>{run.status === "cancelling" ? "Stopping" : "Working"}</Busy>;
  if (run.status === "failed")
    return <Failure message={`The run failed. ${run.last_error?.message}`} onRetry={onRetry} />;
  const words: Partial<Record<Run["status"], string>> = {
    cancelled: "The run was stopped.",
    expired: "The run expired before it could finish.",
    incomplete: `The run ended early, at its limit (${run.incomplete_details?.reason}).`,
  };
  return words[run.status] ? <Notice tone="plain">{words[run.status]}</Notice> : null;
}

interface TurnProps extends Props {
  conversation: Conversation;
  /** Given for the last turn of a chat. */
  onRetry?(): void;
}

/** A run's steps in order, and then how it stands. */
export function RunTurn({ run, conversation, answer, onRetry }: TurnProps) {
  const steps = conversation.steps.filter(({ run_id }) => run_id === run.id);
  const soFar = conversation.steps.slice(0, conversation.steps.findLastIndex(({ run_id }) => run_id === run.id) + 1);
  const calls = run.status === "requires_action" ? run.required_action?.submit_tool_outputs.tool_calls : undefined;
  return (
    <>
      {steps.flatMap((step) => {
        const details = step.step_details;
        if (details.type === "tool_calls") {
          const shown = details.tool_calls.filter((call) => !calls?.some(({ id }) => id === call.id));
          return shown.map((call) => <ToolCallRow key={call.id} call={call} step={step} />);
        }
        const message = conversation.messages.find(({ id }) => id === details.message_creation.message_id);
        return message ? <MessageTurn key={message.id} message={message} steps={soFar} /> : [];
      })}
      {calls && <FunctionCalls key={calls[0]?.id} run={run} calls={calls} answer={answer} />}
      <Ending run={run} onRetry={onRetry} />
    </>
  );
}
