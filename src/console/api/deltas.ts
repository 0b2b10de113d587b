type Fields = Record<string, unknown>;

/** These name a thing; other strings are pieces of a text. */
const WHOLE = new Set(["id", "type", "role", "file_id"]);

/** `base` with a stream's delta added, as OpenAI's SDKs do it: texts grow, and a list's items merge by `index`. */
export function withDelta<T>(base: T, delta: unknown): T {
  if (delta === null || delta === undefined) return base;
  if (typeof delta === "string") return ((typeof base === "string" ? base : "") + delta) as T;
  if (typeof delta !== "object") return delta as T;
  if (Array.isArray(delta)) {
    const items: unknown[] = Array.isArray(base) ? [...base] : [];
    for (const { index = items.length, ...piece } of delta) items[index] = withDelta(items[index], piece);
    return items as T;
  }
  const merged = { ...base } as Fields;
  for (const [name, value] of Object.entries(delta)) {
    merged[name] = WHOLE.has(name) ? (value ?? merged[name]) : withDelta(merged[name], value);
  }
  return merged as T;
}

/** `items` with `item` in place of the one that has its id, or else at the end. */
export function withItem<Item extends { id: string }>(items: Item[], item: Item): Item[] {
  return items.some(({ id }) => id === item.id)
    ? items.map((other) => (other.id === item.id ? item : other))
    : [...items, item];
}
