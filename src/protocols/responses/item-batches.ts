import { nextTurn } from "../../next-turn.js";
import { MiB } from "../../sizes.js";
import type { Item } from "./items.js";

const MAX_ROWS = 500;
const MAX_CHARACTERS = 2 * MiB;

/** Items with their JSON, as many at a time as one statement writes without holding up other requests. */
export async function* batchesOf(items: Item[]): AsyncGenerator<{ item: Item; json: string }[]> {
  const batch: { item: Item; json: string }[] = [];
  let characters = 0;
  for (const item of items) {
    if (batch.length === MAX_ROWS || characters > MAX_CHARACTERS) {
      yield batch.splice(0);
      characters = 0;
      await nextTurn();
    }
    const json = JSON.stringify(item);
    batch.push({ item, json });
    characters += json.length;
  }
  if (batch.length > 0) yield batch;
}

/** The bytes that items take as JSON. */
export async function bytesIn(items: Item[]): Promise<number> {
  let bytes = 0;
  for await (const batch of batchesOf(items)) for (const { json } of batch) bytes += Buffer.byteLength(json);
  return bytes;
}
