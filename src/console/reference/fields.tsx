import { Disclosure } from "../ui/disclosure.js";
import { Markdown } from "../ui/markdown.js";
import { type OpenApi, resolve, type Schema, shapesOf, typeName } from "./document.js";

interface Props {
  document: OpenApi;
  schema: Schema;
}

function boundsOf(schema: Schema): string {
  const isStated = (bound?: number): boolean => bound !== undefined && Math.abs(bound) < Number.MAX_SAFE_INTEGER;
  return [
    schema.default !== undefined && `default ${JSON.stringify(schema.default)}`,
    isStated(schema.minimum) && `at least ${schema.minimum}`,
    isStated(schema.maximum) && `at most ${schema.maximum}`,
    isStated(schema.maxLength) && `at most ${schema.maxLength} characters`,
    isStated(schema.maxItems) && `at most ${schema.maxItems} items`,
  ]
    .filter(Boolean)
    .join(", ");
}

export function Field({ document, schema, name, note }: Props & { name: string; note?: string }) {
  const resolved = resolve(document, schema);
  return (
    <li>
      <div class="row">
        <code class="field-name">{name}</code>
        <span class="muted small">{[typeName(document, schema), boundsOf(resolved)].filter(Boolean).join(", ")}</span>
        {note && <span class={`small ${note.startsWith("required") ? "field-note" : "muted"}`}>{note}</span>}
      </div>
      {resolved.description && <Markdown text={resolved.description} />}
      {shapesOf(document, schema).length > 0 && (
        <Disclosure kind="nested" summary={`Fields of ${name}`}>
          <Fields document={document} schema={schema} />
        </Disclosure>
      )}
    </li>
  );
}

/** The fields of each object that `schema` allows. Inner objects open on demand, so a schema may refer to itself. */
export function Fields({ document, schema, marksRequired }: Props & { marksRequired?: boolean }) {
  const shapes = shapesOf(document, schema);
  return (
    <>
      {shapes.map(({ properties = {}, required = [] }, index) => (
        <div key={index}>
          {shapes.length > 1 && <p class="muted small">{index === 0 ? "Either" : "or"}</p>}
          <ul class="fields">
            {Object.entries(properties).map(([name, field]) => {
              const note = marksRequired && required.includes(name) ? "required" : undefined;
              return <Field key={name} document={document} schema={field} name={name} note={note} />;
            })}
          </ul>
        </div>
      ))}
    </>
  );
}
