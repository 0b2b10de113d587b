import { useApi } from "../api/client.js";
import { useLoaded } from "../api/loading.js";
import type { Output } from "../api/types.js";
import { Code } from "../ui/code.js";
import { Disclosure } from "../ui/disclosure.js";
import { gistOf } from "../ui/format.js";
import { Outputs } from "../ui/outputs.js";
import { Await, Badge } from "../ui/states.js";
import { readPassages } from "./passages.js";
import type { RunStep, ToolCall } from "./types.js";

function SearchResults({ step, callId }: { step: RunStep; callId: string }) {
  const api = useApi();
  const found = useLoaded(
    async () => (await readPassages(api, step)).filter((passage) => passage.callId === callId),
    [step.status],
  );
  return (
    <div class="results">
      <Await value={found}>
        {(passages) =>
          passages.length === 0 ? (
            <p class="muted">Nothing was found.</p>
          ) : (
            passages.map(({ filename, text }, index) => (
              <blockquote key={index} class="passage">
                <b class="clip">{filename}</b>
                {text}
              </blockquote>
            ))
          )
        }
      </Await>
    </div>
  );
}

function describe(call: ToolCall, step: RunStep) {
  if (call.type === "file_search") {
    const names = new Set(call.file_search?.results?.map(({ file_name }) => file_name));
    return { title: "File search", gist: [...names].join(", "), body: <SearchResults step={step} callId={call.id} /> };
  }
  const { input = "", outputs = [] } =
    call.type === "code_interpreter"
      ? call.code_interpreter
      : {
          input: `${call.function.name}(${call.function.arguments ?? ""})`,
          outputs: call.function.output ? [{ type: "logs", logs: call.function.output }] : [],
        };
  const body = (
    <>
      <Code code={input} language="python" />
      <Outputs outputs={outputs as Output[]} />
    </>
  );
  return { title: call.type === "function" ? "Function" : "Code", gist: gistOf(input), body };
}

export function ToolCallRow({ call, step }: { call: ToolCall; step: RunStep }) {
  const { title, gist, body } = describe(call, step);
  const { status } = step;
  const summary = (
    <>
      <b>{title}</b>
      <code class="clip grow">{gist}</code>
      {status !== "completed" && (
        <Badge tone={status === "in_progress" ? "busy" : status === "failed" ? "bad" : "warn"}>
          {status.replace("_", " ")}
        </Badge>
      )}
    </>
  );
  return (
    <Disclosure kind="run-step card" summary={summary}>
      {body}
    </Disclosure>
  );
}
