import { formatSize, MiB } from "../../sizes.js";
import type { Usage } from "../conversation.js";
import { addEcho, type Echo, isRecord } from "./echo.js";
import { endingOf, type ReplyEnding } from "./endings.js";
import { ModelFault } from "./fault.js";
import { endsUnopenedBlock, type Split, ThinkingReader } from "./thinking.js";

const MAX_REPLY_LENGTH = 8 * MiB;
const MAX_CALLS = 128;

/** A call as the model wrote it. */
export interface WrittenCall {
  id: string;
  name: string;
  arguments: string;
  echo?: Echo;
}

export type CallPiece = Partial<WrittenCall> & { index?: number };

/** A part of a reply, as either API delivers it. */
export interface Piece {
  text?: string;
  reasoning?: string;
  isSummary?: boolean;
  calls?: CallPiece[];
  echo?: Echo;
  finishReason?: string;
  usage?: Usage;
}

export type Added = Split & { firstArguments: string };

export function parseObject(json: string): Record<string, unknown> | undefined {
  try {
    const value = JSON.parse(json);
    return isRecord(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

/** One reply of the model, put together from its pieces. */
export class Reply {
  text = "";
  reasoning = "";
  isSummary = false;
  readonly calls: WrittenCall[] = [];
  readonly echo: Echo = {};
  /** Unset until the server has said why the reply ended. */
  ending: ReplyEnding | undefined;
  usage: Usage | undefined;
  #finishReason = "";
  readonly #thinking: ThinkingReader;
  readonly #byIndex = new Map<number | undefined, WrittenCall>();
  #length = 0;

  /** `mayBeThinking` holds the text back, in case it turns out to be reasoning with no opening tag. */
  constructor(mayBeThinking = false) {
    this.#thinking = new ThinkingReader(mayBeThinking);
  }

  get beganThinkingUnmarked(): boolean {
    return this.#thinking.hadUnopenedBlock || endsUnopenedBlock(this.text);
  }

  /** Returns what the piece adds to the reasoning, to the text, and to the first call's arguments. */
  add({ text = "", reasoning = "", calls = [], echo, ...rest }: Piece): Added {
    const splits = [{ reasoning, text: "" }, this.#thinking.push(text)];
    if (calls.length > 0) splits.push(this.#thinking.end());
    let firstArguments = "";
    for (const piece of calls) {
      const call = this.#callFor(piece);
      call.id ||= piece.id ?? "";
      call.name ||= piece.name ?? "";
      call.arguments += piece.arguments ?? "";
      call.echo ??= {};
      addEcho(call.echo, piece.echo);
      this.#length += (piece.arguments?.length ?? 0) + lengthOf(piece.echo);
      if (call === this.calls[0]) firstArguments += piece.arguments ?? "";
    }
    addEcho(this.echo, echo);
    this.#length += text.length + (reasoning.length || lengthOf(echo));
    if (this.#length > MAX_REPLY_LENGTH || this.calls.length > MAX_CALLS) {
      throw new ModelFault(`The model's reply passed ${formatSize(MAX_REPLY_LENGTH)} or ${MAX_CALLS} tool calls.`);
    }
    // A bad ending stands, whatever a later chunk says.
    if (rest.finishReason && (this.ending ?? "whole") === "whole") {
      [this.#finishReason, this.ending] = [rest.finishReason, endingOf(rest.finishReason)];
    }
    this.isSummary ||= rest.isSummary ?? false;
    this.usage = rest.usage ?? this.usage;
    return { ...this.#keep(splits), firstArguments };
  }

  /** Returns what was held back. Throws unless the reply is whole, or was cut by a limit or a filter. */
  end(): Added {
    const isThinking = this.#thinking.isInside;
    const added = { ...this.#keep([this.#thinking.end()]), firstArguments: "" };
    const hasCalls = this.calls.length > 0;
    // MiniMax reads its earlier reasoning from the text of its calls.
    if (hasCalls && this.#thinking.block) this.echo.think_block = this.#thinking.block;
    const reason = JSON.stringify(this.#finishReason.slice(0, 100));
    if (!this.ending) throw new ModelFault("The model's reply broke off before its end.", { isPassing: true });
    if (this.ending === "broken") throw new ModelFault(`The model's reply ended with ${reason}.`, { isPassing: true });
    if (this.ending === "bad_call" || (!hasCalls && /^(tool|function)_/i.test(this.#finishReason))) {
      const message = `The model's server could not read its tool call, and ended the reply with ${reason}.`;
      throw new ModelFault(message, { isPassing: true, isBadCall: true });
    }
    if (this.ending === "whole" && !hasCalls && !this.text.trim() && (isThinking || this.reasoning.trim())) {
      throw new ModelFault("The model reasoned, and then gave no answer.", { isPassing: true });
    }
    return added;
  }

  #keep(splits: Split[]): Split {
    const [reasoning, text] = [splits.map((one) => one.reasoning).join(""), splits.map((one) => one.text).join("")];
    this.reasoning += reasoning;
    this.text += text;
    return { reasoning, text };
  }

  /** Some servers give every call the same index, or none, so a call that names a tool again may be a new one. */
  #callFor(piece: CallPiece): WrittenCall {
    const open = this.#byIndex.get(piece.index);
    if (open && !(open.name && piece.name)) return open;
    if (open && open.name === piece.name && (!piece.id || piece.id === open.id)) {
      const beginsAgain = piece.arguments?.startsWith("{") && parseObject(open.arguments);
      if (!beginsAgain) return open;
    }
    const call = { id: "", name: "", arguments: "" };
    this.calls.push(call);
    this.#byIndex.set(piece.index, call);
    return call;
  }
}

function lengthOf(echo: Echo = {}): number {
  return JSON.stringify(echo).length - "{}".length;
}
