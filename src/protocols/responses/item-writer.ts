import { posix } from "node:path";
import { imagesOf, type Output, type ThreadRef } from "../../interpreter/cells/step.js";
import type { Call, LoopEvent, LoopRequest } from "../../model/conversation.js";
import { newId } from "../../store/ids.js";
import { containerFileId } from "../containers/container-files.js";
import { type Annotation, ID_PREFIXES, type Item } from "./items.js";
import { MarkerRemover, offsetsWithoutMarkers } from "./markers.js";
import type { ResponsesContext } from "./request.js";

/** What happens to a response's output. One item is open at a time. */
export type ItemEvent =
  | { type: "item_added" | "item_done"; item: Item }
  /** More of the open item's text, code or arguments. */
  | { type: "delta"; text: string }
  | { type: "code_running"; code: string };

type Span = Pick<Extract<Annotation, { type: "container_file_citation" }>, "start_index" | "end_index">;

/** Builds output items from the model loop's events. */
export class ItemWriter {
  readonly #context: ResponsesContext;
  readonly #container: ThreadRef;
  /** Unset in a conversation with no documents, where a marker is only text. */
  readonly #markers: MarkerRemover | undefined;
  /** Images that cells have shown, and no message has cited yet. */
  readonly #images: string[] = [];
  /** A client that asks for a summary looks nowhere else, so the reasoning itself stands in for one. */
  readonly #wantsSummary: boolean;
  #open: Item | undefined;

  constructor(context: ResponsesContext, { tenant, code, search, turns, reasoningSummary }: LoopRequest) {
    this.#wantsSummary = reasoningSummary !== undefined;
    this.#context = context;
    // Without a container, the loop sends no event that would need one.
    this.#container = code?.thread ?? { tenant, id: "" };
    const hasSearched = turns.some((turn) => "calls" in turn && turn.calls.some(({ type }) => type === "search"));
    if (search || hasSearched) this.#markers = new MarkerRemover();
  }

  async *take(event: LoopEvent): AsyncGenerator<ItemEvent> {
    const open = this.#open;
    if (event.type === "reasoning_started") {
      const id = newId(ID_PREFIXES.reasoning);
      const isSummary = event.isSummary || this.#wantsSummary;
      yield this.#add({ type: "reasoning", id, status: "in_progress", text: "", isSummary });
    } else if (event.type === "reasoning_done") {
      yield* this.close("completed");
    } else if (event.type === "text_started") {
      yield this.#add({
        type: "answer",
        id: newId(ID_PREFIXES.answer),
        status: "in_progress",
        text: "",
        annotations: [],
      });
    } else if (event.type === "call_started") {
      yield this.#add(this.#itemOf(structuredClone(event.call), newId(ID_PREFIXES[event.call.type])));
    } else if (event.type === "text_delta") {
      yield* this.#extend(this.#markers?.push(event.text) ?? event.text);
    } else if (event.type === "call_delta" || event.type === "reasoning_delta") {
      yield* this.#extend(event.text);
    } else if (event.type === "code_running") {
      yield event;
    } else if (event.type === "code_output" && open?.type === "code") {
      addOutput(open.call.outputs, event.index, event.piece);
    } else if (event.type === "text_done" && open?.type === "answer") {
      open.annotations = await this.#annotate(event);
      yield* this.close(event.isCut ? "incomplete" : "completed");
    } else if (event.type === "call_done" && open) {
      this.#open = this.#itemOf(event.call, open.id);
      if (event.call.type === "code") this.#images.push(...imagesOf(event.call.outputs));
      yield* this.close("completed");
    }
  }

  /** Ends the open item, if there is one. */
  *close(status: Item["status"]): Generator<ItemEvent> {
    yield* this.#extend(this.#markers?.flush() ?? "");
    const item = this.#open;
    this.#open = undefined;
    if (item) yield { type: "item_done", item: { ...item, status } };
  }

  #itemOf(call: Call, id: string): Item {
    const identity = { id, status: "in_progress" } as const;
    if (call.type === "code") return { ...identity, type: "code", call, containerId: this.#container.id };
    return call.type === "search" ? { ...identity, type: "search", call } : { ...identity, type: "function", call };
  }

  #add(item: Item): ItemEvent {
    this.#open = item;
    return { type: "item_added", item: structuredClone(item) };
  }

  *#extend(text: string): Generator<ItemEvent> {
    const open = this.#open;
    if (!text) return;
    if (open?.type === "answer" || open?.type === "reasoning") open.text += text;
    else if (open?.type === "code") open.call.code += text;
    else if (open?.type === "function") open.call.arguments += text;
    yield { type: "delta", text };
  }

  async #annotate({ text, links, citations }: Extract<LoopEvent, { type: "text_done" }>): Promise<Annotation[]> {
    const { files, interpreter } = this.#context;
    const container = this.#container;
    const shown = this.#markers ? offsetsWithoutMarkers(text) : (offset: number) => offset;
    const cite = (fileId: string, filename: string, span: Span): Annotation => {
      const file_id = containerFileId(fileId);
      return { type: "container_file_citation", container_id: container.id, file_id, filename, ...span };
    };
    const annotations = citations.map(({ start, source: { fileId, filename } }): Annotation => {
      return { type: "file_citation", file_id: fileId, filename, index: shown(start) };
    });
    const present = links.length > 0 ? await interpreter.listFiles(container) : [];
    for (const { file_path, start_index, end_index } of links) {
      const name = posix.basename(present.find(({ id }) => id === file_path.file_id)?.path ?? "");
      annotations.push(cite(file_path.file_id, name, { start_index: shown(start_index), end_index: shown(end_index) }));
    }
    for (const id of this.#images.splice(0)) {
      const { filename } = await files.get(container.tenant, id);
      annotations.push(cite(id, containerFileId(id) + posix.extname(filename), { start_index: 0, end_index: 0 }));
    }
    return annotations;
  }
}

/** Keeps what a cell has printed so far, in case it never finishes. */
function addOutput(outputs: Output[], index: number, piece: Output): void {
  const earlier = outputs[index];
  if (earlier?.type === "logs" && piece.type === "logs") earlier.logs += piece.logs;
  else outputs[index] = { ...piece };
}
