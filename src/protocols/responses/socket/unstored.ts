import { MiB } from "../../../sizes.js";
import { type History, MAX_HISTORY_CHARACTERS } from "../history.js";
import { bytesIn } from "../item-batches.js";
import type { Prompt } from "../prompt.js";
import type { ResponseRecord } from "../records.js";

const MAX_ENTRIES = 1024;
const MAX_BYTES = 128 * MiB;

/** One `stream_id` of one connection. */
export interface Lane {
  connection: string;
  name?: string;
}

/**
 * What a tenant's connections can go on from though it is not stored: the newest such response of each lane.
 * Past its limits it forgets the oldest, whose client is told so and sends its history again.
 */
export class UnstoredResponses {
  /** By the response's id, oldest first. */
  readonly #entries = new Map<string, Lane & { history: History; bytes: number }>();

  get(connection: string, id: string): History | undefined {
    const entry = this.#entries.get(id);
    return entry?.connection === connection ? entry.history : undefined;
  }

  forget(connection: string, id: string): void {
    if (this.get(connection, id)) this.#entries.delete(id);
  }

  forgetAll(connection: string): void {
    for (const id of this.#entries.keys()) this.forget(connection, id);
  }

  async keep(lane: Lane, { history: earlier, input }: Prompt, response: ResponseRecord): Promise<void> {
    const added = [...input, ...response.output];
    const before = this.#entries.get(response.previousId ?? "")?.bytes ?? (await bytesIn(earlier.items));
    const bytes = before + (await bytesIn(added));
    const history = { items: [...earlier.items, ...added], containerId: response.containerId ?? earlier.containerId };
    for (const [id, { name }] of this.#entries) if (name === lane.name) this.forget(lane.connection, id);
    if (bytes > MAX_HISTORY_CHARACTERS) return;
    this.#entries.set(response.id, { ...lane, history, bytes });
    let total = [...this.#entries.values()].reduce((sum, entry) => sum + entry.bytes, 0);
    for (const [id, entry] of this.#entries) {
      if (total <= MAX_BYTES && this.#entries.size <= MAX_ENTRIES) break;
      this.#entries.delete(id);
      total -= entry.bytes;
    }
  }
}
