import { useState } from "preact/hooks";
import { IconButton } from "../ui/button.js";
import { Code } from "../ui/code.js";
import { Disclosure } from "../ui/disclosure.js";
import { Markdown } from "../ui/markdown.js";
import { useReport } from "../ui/toasts.js";
import { curlFor, type OpenApi, type Operation } from "./document.js";
import { Field, Fields } from "./fields.js";

interface Props {
  document: OpenApi;
  operation: Operation;
}

function Example({ command }: { command: string }) {
  const report = useReport();
  const [isCopied, setCopied] = useState(false);
  const copy = () => navigator.clipboard.writeText(command).then(() => setCopied(true), report);
  return (
    <div class="example">
      <Code code={command} />
      {isSecureContext && <IconButton icon={isCopied ? "check" : "copy"} label="Copy the command" onClick={copy} />}
    </div>
  );
}

function Details({ document, operation }: Props) {
  const { description, parameters = [], requestBody, responses = {} } = operation;
  return (
    <>
      {description && <Markdown text={description} />}
      <Example command={curlFor(document, operation, new URL(".", location.href).href.slice(0, -1))} />
      {parameters.length > 0 && (
        <section>
          <h3>Parameters</h3>
          <ul class="fields">
            {parameters.map(({ name, required, description, schema, in: place }) => (
              <Field
                key={name}
                document={document}
                name={name}
                schema={{ description, ...schema }}
                note={required ? `required, in ${place}` : `in ${place}`}
              />
            ))}
          </ul>
        </section>
      )}
      {Object.entries(requestBody?.content ?? {}).map(([type, { schema = {} }]) => (
        <section key={type}>
          <h3>
            Body <span class="muted small">{type}</span>
          </h3>
          <Fields document={document} schema={schema} marksRequired />
        </section>
      ))}
      {Object.entries(responses).map(([status, { description = "", content = {} }]) => (
        <section key={status}>
          <h3>
            {status === "default" ? "Otherwise" : `Response ${status}`}{" "}
            <span class="muted small">{Object.keys(content).join(" or ")}</span>
          </h3>
          <Markdown text={description} />
          <Fields document={document} schema={content["application/json"]?.schema ?? {}} />
        </section>
      ))}
    </>
  );
}

export function OperationRow({ document, operation }: Props) {
  const summary = (
    <>
      <span class={`method ${operation.method.toLowerCase()}`}>{operation.method}</span>
      <code>{operation.path}</code>
      <span class="muted purpose">{operation.summary}</span>
    </>
  );
  return (
    <Disclosure kind="operation" summary={summary}>
      <Details document={document} operation={operation} />
    </Disclosure>
  );
}
