import { z } from "zod";
import { formatSize, MiB } from "../../sizes.js";
import type { Usage } from "../conversation.js";
import { ModelFault } from "./fault.js";

const MAX_REPLY_LENGTH = 8 * MiB;
const MAX_CALLS = 128;

const text = z.string().nullish();
const tokens = z.int().nonnegative();

const CallDelta = z.object({
  index: z.number().nullish(),
  id: text,
  function: z
    .object({
      name: text,
      // Some servers send the arguments parsed.
      arguments: z.union([z.string(), z.looseObject({}).transform((value) => JSON.stringify(value))]).nullish(),
    })
    .nullish(),
});

const Chunk = z.object({
  choices: z
    .array(
      z.object({
        delta: z.object({ content: text, refusal: text, tool_calls: z.array(CallDelta).nullish() }).nullish(),
        finish_reason: text,
      }),
    )
    .nullish(),
  usage: z.object({ prompt_tokens: tokens, completion_tokens: tokens }).nullish().catch(null),
});

/** A call as the model wrote it. */
export interface WrittenCall {
  id: string;
  name: string;
  arguments: string;
}

export function parseObject(json: string): Record<string, unknown> | undefined {
  try {
    const value = JSON.parse(json);
    return typeof value === "object" && value !== null && !Array.isArray(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

/** One reply of the model, put together from its chunks. */
export class Reply {
  text = "";
  readonly calls: WrittenCall[] = [];
  /** Unset until the reply is whole. */
  finishReason: string | undefined;
  usage: Usage | undefined;
  readonly #byIndex = new Map<number | undefined, WrittenCall>();
  #length = 0;

  /** Returns what the chunk adds to the text, and to the first call's arguments. */
  add(chunk: unknown): { text: string; firstArguments: string } {
    const { data, error } = Chunk.safeParse(chunk);
    if (!data) {
      const problem = z.prettifyError(error).replace(/\s+/g, " ").slice(0, 200);
      throw new ModelFault(`The model sent a chunk that is no chat completion: ${problem}`, { isPassing: true });
    }
    const { delta, finish_reason } = data.choices?.[0] ?? {};
    const added = { text: delta?.content || delta?.refusal || "", firstArguments: "" };
    this.text += added.text;
    this.#length += added.text.length;
    for (const piece of delta?.tool_calls ?? []) {
      const call = this.#callFor(piece);
      const more = piece.function?.arguments ?? "";
      call.id ||= piece.id ?? "";
      call.name ||= piece.function?.name ?? "";
      call.arguments += more;
      this.#length += more.length;
      if (call === this.calls[0]) added.firstArguments += more;
    }
    if (this.#length > MAX_REPLY_LENGTH || this.calls.length > MAX_CALLS) {
      throw new ModelFault(`The model's reply passed ${formatSize(MAX_REPLY_LENGTH)} or ${MAX_CALLS} tool calls.`);
    }
    this.finishReason = finish_reason || this.finishReason;
    if (data.usage?.prompt_tokens) {
      this.usage = { promptTokens: data.usage.prompt_tokens, completionTokens: data.usage.completion_tokens };
    }
    return added;
  }

  /** Some servers give every call the same index, or none, so a call that names a tool again may be a new one. */
  #callFor(piece: z.infer<typeof CallDelta>): WrittenCall {
    const index = piece.index ?? undefined;
    const open = this.#byIndex.get(index);
    if (open && !(open.name && piece.function?.name)) return open;
    if (open && open.name === piece.function?.name && (!piece.id || piece.id === open.id)) {
      const beginsAgain = piece.function.arguments?.startsWith("{") && parseObject(open.arguments);
      if (!beginsAgain) return open;
    }
    const call = { id: "", name: "", arguments: "" };
    this.calls.push(call);
    this.#byIndex.set(index, call);
    return call;
  }
}
