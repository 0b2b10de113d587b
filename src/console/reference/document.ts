export interface Schema {
  $ref?: string;
  type?: string | string[];
  format?: string;
  description?: string;
  enum?: unknown[];
  const?: unknown;
  default?: unknown;
  minimum?: number;
  maximum?: number;
  maxLength?: number;
  maxItems?: number;
  required?: string[];
  properties?: Record<string, Schema>;
  items?: Schema;
  oneOf?: Schema[];
  anyOf?: Schema[];
  allOf?: Schema[];
}

export type Content = Record<string, { schema?: Schema }>;

export interface Operation {
  method: string;
  path: string;
  tags?: string[];
  summary?: string;
  description?: string;
  parameters?: { name: string; in: string; required?: boolean; description?: string; schema?: Schema }[];
  requestBody?: { content: Content };
  responses?: Record<string, { description?: string; content?: Content }>;
}

export interface OpenApi {
  info: { version: string };
  paths: Record<string, Record<string, Omit<Operation, "method" | "path">>>;
  components?: { schemas?: Record<string, Schema> };
}

/** The operations by their first tag. The execution API, which is this product's own, comes first. */
export function groupsOf({ paths }: OpenApi): Map<string, Operation[]> {
  const groups = new Map<string, Operation[]>([
    ["Executions", []],
    ["Files", []],
  ]);
  for (const [path, methods] of Object.entries(paths)) {
    for (const [method, operation] of Object.entries(methods)) {
      const tag = operation.tags?.[0] ?? "Other";
      groups.set(tag, [...(groups.get(tag) ?? []), { ...operation, method: method.toUpperCase(), path }]);
    }
  }
  return groups;
}

/** `schema` with its reference followed and its `allOf` merged. */
export function resolve(document: OpenApi, { $ref, allOf = [], ...own }: Schema): Schema {
  const named = $ref && document.components?.schemas?.[$ref.slice($ref.lastIndexOf("/") + 1)];
  const parts = [...(named ? [named] : []), ...allOf].map((part) => resolve(document, part));
  const merged: Schema = {};
  for (const part of [...parts, own]) {
    const properties = { ...merged.properties, ...part.properties };
    Object.assign(merged, part, { properties, required: [...(merged.required ?? []), ...(part.required ?? [])] });
  }
  return merged;
}

export function typeName(document: OpenApi, given: Schema): string {
  const schema = resolve(document, given);
  const choices = schema.oneOf ?? schema.anyOf;
  const values = schema.enum ?? (schema.const === undefined ? undefined : [schema.const]);
  if (given.$ref && !values) return given.$ref.slice(given.$ref.lastIndexOf("/") + 1);
  const named = (type: string): string => {
    if (type === "array" && schema.items) return `array of ${typeName(document, schema.items)}`;
    return schema.format === "binary" ? "file" : type;
  };
  const names =
    choices?.map((choice) => typeName(document, choice)) ??
    values?.map((value) => JSON.stringify(value)) ??
    [schema.type ?? "any"].flat().map(named);
  return [...new Set(names)].join(" | ");
}

/** The objects that a value may be, or may be a list of. */
export function shapesOf(document: OpenApi, given: Schema): Schema[] {
  const schema = resolve(document, given);
  const inner = schema.oneOf ?? schema.anyOf ?? (schema.items && [schema.items]);
  if (inner) return inner.flatMap((choice) => shapesOf(document, choice));
  return Object.keys(schema.properties ?? {}).length > 0 ? [schema] : [];
}

function sampleOf(document: OpenApi, given: Schema, name: string): unknown {
  const schema = resolve(document, given);
  const [choice] = schema.oneOf ?? schema.anyOf ?? [];
  if (choice) return sampleOf(document, choice, name);
  const [type] = [schema.type].flat();
  if (type === "array") return [sampleOf(document, schema.items ?? {}, name.replace(/s$/, ""))];
  if (type === "object") {
    const fields = (schema.required ?? []).map((key) => [key, sampleOf(document, schema.properties?.[key] ?? {}, key)]);
    return Object.fromEntries(fields);
  }
  if (type === "integer" || type === "number") return schema.minimum ?? 1;
  if (schema.format === "binary") return "@data.csv";
  return (
    schema.const ?? schema.enum?.[0] ?? (type === "boolean" || (name === "code" ? "print(6 * 7)" : name.toUpperCase()))
  );
}

/** A request with only what the operation requires. Capitals stand for the reader's own values. */
export function curlFor(document: OpenApi, { method, path, requestBody }: Operation, base: string): string {
  const url = base + path.replace(/\{(\w+)\}/g, (_, name: string) => name.toUpperCase());
  const lines = [
    `curl ${method === "GET" ? "" : `-X ${method} `}${url}`,
    '-H "Authorization: Bearer $THREADBOX_API_KEY"',
  ];
  const [type, { schema = {} } = {}] = Object.entries(requestBody?.content ?? {})[0] ?? [];
  const sample = sampleOf(document, schema, "body") as object;
  if (type === "application/json") lines.push(`-H "Content-Type: ${type}"`, `-d '${JSON.stringify(sample)}'`);
  else if (type) lines.push(...Object.entries(sample).map(([name, value]) => `-F ${name}=${value}`));
  return lines.join(" \\\n  ");
}
