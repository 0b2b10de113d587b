/** What a server sent with a message or a call, and gets back with it. */
export type Echo = Record<string, unknown>;

/** The fields of a chat message that go back as they came. Mistral refuses any field that it did not send. */
export const ECHOED_FIELDS = [
  // DeepSeek, Kimi, Z.ai, llama.cpp: pydantic-ai providers/{deepseek,moonshotai,zai}.py
  "reasoning_content",
  // Ollama: openai/openai.go
  "reasoning",
  // OpenRouter: agno-agi/agno#8794
  "reasoning_details",
  // Gemini, which puts it on calls too: crmne/ruby_llm#588
  "extra_content",
] as const;

/** The fields of a block of reasoning that arrive in pieces. */
const PIECEMEAL = ["text", "summary"];

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export function echoedFields(from: Echo): Echo {
  return Object.fromEntries(ECHOED_FIELDS.flatMap((name) => (from[name] == null ? [] : [[name, from[name]]])));
}

function continues(block: Echo, next: Echo): boolean {
  const isSame =
    block.type === next.type && block.index === next.index && (!block.id || !next.id || block.id === next.id);
  const isSealed = Boolean(block.signature && next.text);
  return isSame && !isSealed && /^reasoning\.(text|summary)$/.test(String(next.type));
}

/** OpenRouter streams a block in fragments, its signature last, and the signature holds only for the whole. */
function addBlocks(blocks: unknown[], fragments: unknown[]): unknown[] {
  for (const fragment of fragments) {
    const block = blocks.at(-1);
    if (!isRecord(block) || !isRecord(fragment) || !continues(block, fragment)) blocks.push(fragment);
    else {
      for (const [name, value] of Object.entries(fragment)) {
        if (PIECEMEAL.includes(name)) block[name] = `${block[name] ?? ""}${value ?? ""}`;
        else if (value) block[name] = value;
      }
    }
  }
  return blocks;
}

function joined(before: unknown, more: unknown): unknown {
  if (typeof more === "string") return typeof before === "string" ? before + more : more;
  if (Array.isArray(more)) return addBlocks(Array.isArray(before) ? before : [], more);
  return overlaid(before, more);
}

function overlaid(before: unknown, more: unknown): unknown {
  if (!isRecord(before) || !isRecord(more)) return more ?? before;
  const changed = Object.entries(more).map(([name, value]) => [name, overlaid(before[name], value)]);
  return { ...before, ...Object.fromEntries(changed) };
}

/** Adds a chunk's fields to those of the chunks before it. */
export function addEcho(echo: Echo, more: Echo = {}): void {
  for (const [name, value] of Object.entries(more)) echo[name] = joined(echo[name], value);
}
